"""One active member's valuation, taken apart: each year's decrements and pay, and each exit's benefits.

It reads the very objects that value the census, so it is no second model.
"""

from collections import defaultdict
from collections.abc import Hashable
from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from transforms.liabilities.axes import ASSUMED_RATE
from transforms.liabilities.benefits import Benefit, Origin
from transforms.liabilities.costs import Valued
from transforms.liabilities.decrements import rates_by_cause, ratio
from transforms.liabilities.forms import Annuity, Form
from transforms.liabilities.grids import Array
from transforms.liabilities.sample_amounts import Branch, Formula, each_year, taken_apart
from transforms.liabilities.sample_streams import Stream, months_late, stream_of


@dataclass(frozen=True)
class Exits:
    """One benefit in one form, with a row of `years` for each year of exit in which it has a value.

    value = `in_service` × `leaving` × `share` × `amount` × `factor` × `discount`. `ahead` counts years from
    the valuation date, and `index` the formula's years. `start` is the age at which the benefit starts. It is
    null where the row is an average over several, such as the years of death in deferral. Under unit credit,
    `accrued` and `accruing` are the parts of the value that are for the past and for the coming year.
    """

    benefit: str
    form: Form
    origin: Origin
    formula: Formula | None
    years: pl.DataFrame
    stream: Stream | None
    stream_row: int
    """The row whose annuity factor the `stream` sets out: that with the greatest value."""


@dataclass(frozen=True)
class Outcome:
    """How a provision turned out for exits from one age to another."""

    origin: Origin | None
    branch: Branch
    first_age: float
    last_age: float
    outcome: str | bool


@dataclass(frozen=True)
class Run:
    """A career as it is seen from one age: today's, or that at entry. Values are at that age.

    `years` has `ahead`, `age`, `service`, `worked` (the part of the year since entry), `in_service`, each
    cause's own rate as `rate_CAUSE`, each decrement's probability as `by_DECREMENT`, `pay`, and `served`: the
    part of the year that one who is in service at its start is expected to serve.
    """

    tier: str
    age: float
    pay_at: float
    years: pl.DataFrame
    exits: list[Exits]
    outcomes: list[Outcome]
    comparisons: list[pl.DataFrame]
    """Under `refund.better_of`: by `age` at exit, the values then of the `refund` and of the `pension`."""


def run_from_today(valued: Valued) -> Run:
    return _Run(valued, valued.benefits, from_entry=False).run()


def run_from_entry(valued: Valued) -> Run:
    """The run that gives the normal cost rate. Under ultimate entry age it is in the ultimate tier."""
    own = valued.ultimate or valued
    return _Run(own, own.benefits_from_entry(), from_entry=True).run()


class _Run:
    def __init__(self, valued: Valued, benefits: list[Benefit], from_entry: bool) -> None:
        self.valued, self.career, self.growth = valued, valued.career, 1 + valued.rates[ASSUMED_RATE]
        self.benefits = [one for one in benefits if one.applies_at_assumed_rate]
        self.ahead, members = self.career.ahead.ravel(), self.career.members
        self.today = int(members.age.item())
        self.age = self.today - members.service.item() * from_entry
        self.by_unit_credit = valued.basis.valuation.method == "projected_unit_credit"
        # The engine's past years are seen from entry, and its future ones from today.
        came = valued.decrements.came_this_far.item()
        self.seen = np.where(self.ahead >= 0, came if from_entry else 1.0, float(from_entry))
        self.in_service = self.seen * valued.decrements.in_service.ravel() * (self.career.worked.ravel() > 0)
        self.formulas: dict[tuple[str, int], Formula] = {}

    def run(self) -> Run:
        alike: dict[Hashable, list[Benefit]] = defaultdict(list)
        for one in self.benefits:
            alike[one.origin, one.name, one.form].append(one)
        exits = [found for some in alike.values() if (found := self.exits(some)).years.height]
        exits.sort(key=lambda one: self.valued.names.index(one.benefit))
        cash = [one for one in self.benefits if one.origin and one.origin.compared]
        comparisons = [rows for one in cash if (rows := self.comparison(one)).height]
        basis = self.valued.basis
        return Run(basis.name, self.age, basis.pay_at, self.years(), exits, self.outcomes(cash), comparisons)

    def years(self) -> pl.DataFrame:
        career, decrements = self.career, self.valued.decrements
        columns = {
            "ahead": career.ahead,
            "age": career.ages,
            "service": career.service,
            "worked": career.worked,
            **{f"rate_{cause}": rates for cause, rates in rates_by_cause(career).items()},
            **{f"by_{name}": probability for name, probability in decrements.leaving.items()},
            "pay": career.pay,
            "served": ratio(decrements.served, decrements.in_service),
        }
        yearly = {
            name: np.broadcast_to(values, career.ages.shape).ravel() for name, values in columns.items()
        }
        return pl.DataFrame(yearly | {"in_service": self.in_service}).filter(pl.col("in_service") > 0)

    def exits(self, benefits: list[Benefit]) -> Exits:
        """Where several arise from one exit, each figure is their mean, weighted by the figures before it."""
        first = benefits[0]
        exit, origin, form = first.exit, first.origin, first.form
        assert origin
        probability, amount, start, of_each = (
            np.stack([each_year(exit, figure) for figure in figures])
            for figures in zip(*map(self.figures, benefits), strict=True)
        )
        probability = probability * self.seen[exit.years]
        value = probability * of_each * self.growth ** (self.age - self.today)
        dollars, at_start = probability * amount, value * self.growth ** (start - self.age)
        counts = value != 0
        probability, dollars = probability * counts, dollars * counts
        earliest, latest = (
            start.min(axis=0, where=counts, initial=999),
            start.max(axis=0, where=counts, initial=0),
        )
        leaving = each_year(exit, origin.probability) * self.seen[exit.years]
        columns = {
            "index": np.arange(len(leaving)),
            "ahead": self.ahead[exit.years],
            "age": exit.age.ravel(),
            "in_service": self.in_service[exit.years],
            "leaving": ratio(leaving, self.in_service[exit.years]),
            "share": ratio(probability.sum(axis=0), leaving),
            "amount": ratio(dollars.sum(axis=0), probability.sum(axis=0)),
            "start": np.where(earliest == latest, earliest, np.nan),
            "factor": ratio(at_start.sum(axis=0), dollars.sum(axis=0)),
            "discount": ratio(value.sum(axis=0), at_start.sum(axis=0)),
            "value": value.sum(axis=0),
        }
        if self.by_unit_credit:
            to_earn, coming = (each_year(exit, part) for part in self.valued.unit_credits(exit))
            columns |= {"accrued": 1 - to_earn, "accruing": coming}
        years = pl.DataFrame(columns).with_columns(pl.col("start").fill_nan(None)).filter(counts.any(axis=0))
        stream, row = None, years["value"].arg_max() or 0
        if years.height and counts[:, (year := years["index"][row])].sum() == 1:
            stream = self.stream(benefits[counts[:, year].argmax()], year)
        by_formula = isinstance(form, Annuity) or origin.key.endswith("lump_sum")
        return Exits(
            first.name, form, origin, self.formula(origin) if by_formula else None, years, stream, row
        )

    def figures(self, benefit: Benefit) -> tuple[Array, Array, Array, Array]:
        """The probability, the amount, the starting age, and today's value to one who comes to it."""
        certain = replace(benefit, probability=np.ones(()))
        of_each = self.valued.present_values.by_exit(certain)[ASSUMED_RATE]
        return benefit.probability, benefit.amount, benefit.start + months_late(benefit.form) / 12, of_each

    def formula(self, origin: Origin) -> Formula:
        assert origin.award
        if (key := (origin.key, id(origin.award))) not in self.formulas:
            self.formulas[key] = taken_apart(origin.key, origin.award)
        return self.formulas[key]

    def stream(self, benefit: Benefit, year: int) -> Stream | None:
        values, exit = self.valued.present_values, benefit.exit
        payee = values.tables.payee(benefit.form, self.today, each_year(exit, benefit.start)[year])
        parts = np.array([each_year(exit, part)[year] for part in values.parts(benefit)])
        amount = float(each_year(exit, benefit.amount)[year])
        return stream_of(self.valued.basis, values.tables.factors(benefit.form), int(payee), parts, amount)

    def possible(self, benefit: Benefit) -> Array:
        """The years of its exit in which the member may come to its occasion."""
        assert benefit.origin
        exit = benefit.exit
        return np.asarray(each_year(exit, benefit.origin.probability) * self.seen[exit.years] > 0)

    def comparison(self, cash: Benefit) -> pl.DataFrame:
        assert cash.origin and cash.origin.compared
        ages = cash.exit.age.ravel()
        refund, pension = (
            each_year(cash.exit, today) * self.growth ** (ages - self.today) for today in cash.origin.compared
        )
        return pl.DataFrame({"age": ages, "refund": refund, "pension": pension}).filter(self.possible(cash))

    def outcomes(self, cash: list[Benefit]) -> list[Outcome]:
        """Of every formula that an exit can reach, even where it gives nothing."""
        found, basis, career = [], self.valued.basis, self.career
        if cap := basis.tier.salary_cap:
            capped = Branch("salary_cap", "limit", (career.pay >= basis.pay_limit(cap, career.ahead)).ravel())
            found += _spans(None, capped, career.ages.ravel(), self.in_service > 0)
        one_of_each = {one.origin: one for one in self.benefits}
        for origin, one in sorted(one_of_each.items(), key=lambda pair: not pair[1].exit.retiring):
            if origin and origin.award:
                ages = one.exit.age.ravel()
                possible = self.possible(one)
                for branch in self.formula(origin).branches:
                    found += _spans(origin, branch, ages, possible)
        for one in cash:
            taken = Branch("refund.better_of", "better_of", each_year(one.exit, one.probability) > 0)
            found += _spans(one.origin, taken, one.exit.age.ravel(), self.possible(one))
        return found


def _spans(origin: Origin | None, branch: Branch, ages: Array, possible: Array) -> list[Outcome]:
    rows = pl.DataFrame({"age": ages.astype(float), "outcome": branch.outcomes}).filter(possible)
    spans = rows.group_by(pl.col("outcome").rle_id().alias("span"), maintain_order=True).agg(
        first=pl.first("age"), last=pl.last("age"), outcome=pl.first("outcome")
    )
    return [Outcome(origin, branch, *span) for _, *span in spans.rows()]
