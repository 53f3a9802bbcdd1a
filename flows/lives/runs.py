"""An active member's run, from today or from entry, as tables whose products and totals are live."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import polars as pl

from flows.lives import words
from flows.lives.formulas import FormulaTable
from flows.lives.streams import Annuities
from flows.lives.tables import Cells, discount, given, products, quoted, table
from transforms.liabilities.sample_amounts import Formula
from transforms.liabilities.sample_exits import Exits, Run
from warehouse.report.exhibit import Grid, Row
from warehouse.report.forms import CENTS, COUNT, FACTOR, FINE_FACTOR, TENTHS, TEXT, YEAR
from warehouse.report.live import Figure, function, total

EXITS_HOW = (
    "Each table is one benefit in one form, with a row for each age at which the member may leave with it.",
    "Probability = in service × leaves this way × share with this benefit. The share allows for elections, "
    "marriage and living until a deferred pension starts.",
    "Amount = by the formula × adjustment. The formula's figure is after its early factor. The adjustment "
    "is for vesting, an optional form, a spouse's share or the part that has a COLA.",
    "Value = probability × amount × annuity factor × discount.",
)
_AVERAGED = (
    "A row with no starting age stands for several, one for each year of death before the pension starts. "
    "Its amount, factor and discount are weighted averages."
)


class RunTables:
    """`age` is the age at which the values are taken. `annuities` gets the factors that are set out."""

    def __init__(
        self, run: Run, coming_year: int, rate: Figure, age: Figure, annuities: Annuities | None = None
    ) -> None:
        self.run, self._rate, self._age, self._annuities = run, rate, age, annuities
        self._labels = [coming_year + ahead for ahead in run.years["ahead"]]
        self._in_service: dict[int, Figure] = {}
        self._sums: dict[str, dict[str, list[Figure]]] = defaultdict(lambda: defaultdict(list))
        self.years = [self._decrements(), self._pay()]
        self._formulas: dict[Formula, FormulaTable] = {}
        self.years += [*self._formula_grids(), *map(self._comparison, run.comparisons)]
        self.exits = [*map(self._exits, run.exits)]

    @property
    def benefits(self) -> list[str]:
        return [*self._sums]

    def sum_of(self, benefit: str, heading: str = "Value") -> Figure:
        """Over the tables of one kind of benefit."""
        return total(self._sums[benefit][heading] if benefit in self._sums else ())

    def outcomes(self, title: str) -> Grid:
        """Occasions on which a provision turns out alike share its rows."""
        rows: dict[tuple[str, str, str], dict[str, None]] = defaultdict(dict)
        for one in self.run.outcomes:
            ages = " to ".join(dict.fromkeys(map(words.age, (one.first_age, one.last_age))))
            rows[ages, one.branch.key, words.outcome(one)][words.occasion(one.origin)] = None
        cells = [Row(["; ".join(on), *row], [TEXT] * 4) for row, on in rows.items()]
        note = f"The keys are those of [tiers.{self.run.tier}] in plan.toml. A list's items count from 1."
        return Grid.of(title, ("On", "Ages", "Key", "Outcome"), cells, note)

    def _decrements(self) -> Grid:
        years = self.run.years
        worked, is_whole = given(years["worked"]), (years["worked"] == 1).all()
        columns: Cells = {"Year": (YEAR, self._labels), "Age": (COUNT, years["age"].to_list())}
        columns["Service"] = (FACTOR, years["service"].to_list())
        if not is_whole:
            columns["Part of the year"] = (FACTOR, worked)
        leaving = []
        for prefix, heading in (("rate_", "{} rate"), ("by_", "{} probability")):
            for cause, name in words.CAUSES.items():
                if (values := years.get_column(prefix + cause, default=None)) is not None and values.sum():
                    columns[heading.format(name)] = (FINE_FACTOR, cells := given(values))
                    leaving += [cells] * (prefix == "by_")
        in_service = [Figure(1.0)]
        for index, part in enumerate(worked[:-1]):
            gone = total(cells[index] for cells in leaving)
            in_service.append(in_service[-1] * (1 - (gone if is_whole else part * gone)))
        self._in_service = dict(zip(years["ahead"], in_service, strict=True))
        note = (
            "Age, service and the probability of being in service are at the start of the year. A rate is "
            "the table's, where the member is eligible. A probability is the year's for one in service, "
            "once the decrements have competed, and includes duty causes or DROP entry."
        )
        return table("Decrements", columns | {"In service": (FINE_FACTOR, in_service)}, note=note)

    def _pay(self) -> Grid:
        years, in_service = self.run.years, quoted(self._in_service.values())
        ages, pay, served = given(years["age"]), given(years["pay"]), given(years["served"])
        expected = products(in_service, pay, served)
        dated = (age + self.run.pay_at if self.run.pay_at else age for age in ages)
        discounts = [discount(self._rate, age - self._age) for age in dated]
        values = products(expected, discounts)
        self.first_pay, self.value_of_pay = expected[0], total(values)
        columns: Cells = {
            "Year": (YEAR, self._labels),
            "Age": (COUNT, ages),
            "In service": (FINE_FACTOR, in_service),
            "Pay for a year": (CENTS, pay),
            "Part of the year served": (FINE_FACTOR, served),
            "Expected pay": (CENTS, expected),
            "Discount": (FINE_FACTOR, discounts),
            "Value": (CENTS, values),
        }
        moment = "middle" if self.run.pay_at else "start"
        note = f"Pay is within any cap. It is earned until the exit, and valued at the {moment} of each year."
        return table("Pay", columns, {"Year": "Total", "Value": self.value_of_pay}, note=note)

    def _formula_grids(self) -> Iterator[Grid]:
        uses: dict[Formula, list[Exits]] = defaultdict(list)
        for one in self.run.exits:
            if one.formula:
                uses[one.formula].append(one)
        for formula, exits in uses.items():
            years = sorted({index for one in exits for index in one.years["index"]})
            self._formulas[formula] = FormulaTable(formula, years)
            occasions = "; ".join(dict.fromkeys(words.occasion(one.origin) for one in exits))
            yield self._formulas[formula].grid(f"{occasions}: the formula {formula.key}")

    def _comparison(self, rows: pl.DataFrame) -> Grid:
        refund, pension = given(rows["refund"]), given(rows["pension"])
        columns: Cells = {
            "Age at exit": (TENTHS, rows["age"].to_list()),
            "Refund": (CENTS, refund),
            "Deferred pension": (CENTS, pension),
            "The better": (CENTS, [function("MAX", both) for both in zip(refund, pension, strict=True)]),
        }
        note = "Both are values at the exit. The pension's includes what is paid on death before it starts."
        return table("Vested termination: refund.better_of", columns, note=note)

    def _exits(self, exits: Exits) -> Grid:
        years, title = exits.years, words.of_exits(exits)
        in_service = quoted(self._in_service[ahead] for ahead in years["ahead"])
        leaving, share, factors = given(years["leaving"]), given(years["share"]), given(years["factor"])
        if self._annuities and exits.stream:
            named = f"{title}, on leaving at age {words.age(years['age'][exits.stream_row])}"
            factors[exits.stream_row] = self._annuities.factor(named, exits.stream).quoted()
        starts = [None if age is None else Figure(age) for age in years["start"]]
        discounts = [
            Figure(average) if start is None else discount(self._rate, start - self._age)
            for start, average in zip(starts, years["discount"], strict=True)
        ]
        probability, amounts = products(in_service, leaving, share), self._amounts(exits)
        values = products(probability, amounts["Amount"][1], factors, discounts)
        columns: Cells = {
            "Age at exit": (TENTHS, years["age"].to_list()),
            "In service": (FINE_FACTOR, in_service),
            "Leaves this way": (FINE_FACTOR, leaving),
            "Share with this benefit": (FINE_FACTOR, share),
            "Probability": (FINE_FACTOR, probability),
            **amounts,
            "Starts at age": (TENTHS, starts),
            "Annuity factor": (FINE_FACTOR, factors),
            "Discount": (FINE_FACTOR, discounts),
            "Value": (CENTS, values),
        }
        summed = ["Value"]
        for name, part, heading in (
            ("accrued", "Part earned so far", "Accrued"),
            ("accruing", "Part earned this year", "Accruing"),
        ):
            if name in years:
                parts = given(years[name])
                columns |= {part: (FINE_FACTOR, parts), heading: (CENTS, products(values, parts))}
                summed.append(heading)
        totals = {heading: total(columns[heading][1]) for heading in summed}
        for heading, figure in totals.items():
            self._sums[exits.benefit][heading].append(figure)
        kind = f"This counts among {words.kind(exits.benefit)[0].lower()}{words.kind(exits.benefit)[1:]}."
        note = f"{kind} {_AVERAGED}" if None in starts else kind
        return table(title, columns, {"Age at exit": "Total", **totals}, note=note)

    def _amounts(self, exits: Exits) -> Cells:
        years = exits.years
        early = by_formula = adjustments = [None] * years.height
        cells: list[Sequence[Figure | None]] = [early, by_formula, adjustments, given(years["amount"])]
        if exits.formula:
            formula, index = self._formulas[exits.formula], years["index"].to_list()
            own = quoted(formula.amounts[year] for year in index)
            # Against the engine's figure, so that a wrong step in the formula's table shows in the total.
            ratios = given(years["amount"].to_numpy() / exits.formula.amount.values[index])
            factors = quoted(formula.early[year] for year in index) if formula.early else early
            cells = [factors, own, ratios, products(own, ratios)]
        forms = {"Early factor": FACTOR, "By the formula": CENTS, "Adjustment": FINE_FACTOR, "Amount": CENTS}
        return {name: (form, one) for (name, form), one in zip(forms.items(), cells, strict=True)}
