"""Annuity factors, year by year: each year's survival, payment and discount."""

from collections.abc import Iterable, Sequence

from flows.lives.tables import Cells, discount, given, products, table
from transforms.liabilities.sample_streams import Stream
from warehouse.report.exhibit import Exhibit, Grid, Row
from warehouse.report.forms import CENTS, FINE_FACTOR, RATE, TENTHS
from warehouse.report.live import Figure, total

_HOW = (
    "Each table follows one benefit from its start, for a person who is alive then. Payments in full are the "
    "year's, with any COLA and DROP interest. The probability of payment is their average probability, which "
    "allows for any survivor, period certain or end date. Timing discounts them from their own dates to the "
    "start of their year, and the discount from there to the benefit's start.",
    "Value = payments in full × probability of payment × timing × discount.",
)


class Annuities:
    """The tables of one sheet. They have the same columns, so that one row of headings prints over all."""

    def __init__(self, rate: Figure, streams: Iterable[Stream | None]) -> None:
        self.rate = rate
        self._has_survivors = any(one and one.survivor_share for one in streams)
        self._grids: list[Grid] = []

    def factor(self, title: str, stream: Stream) -> Figure:
        """Add the stream's table, and give the factor that it ends with."""
        years, count = stream.years, stream.years.height
        columns = self._life("Age", "Probability of dying", "Alive", years["age"], years["dying"])
        if self._has_survivors:
            ages, dying = (years.get_column(f"survivor_{name}", default=[]) for name in ("age", "dying"))
            survivor = self._life("Survivor's age", "Survivor dying", "Survivor alive", ages, dying)
            columns |= {name: (form, cells or [None] * count) for name, (form, cells) in survivor.items()}
        in_full, discounts = given(years["in_full"]), [discount(self.rate, year) for year in range(count)]
        probability = given((years["expected"] / years["in_full"]).fill_nan(0.0))
        timing = given(
            value / (expected * float(factor)) if expected else 1.0
            for (value, expected), factor in zip(years["value", "expected"].rows(), discounts, strict=True)
        )
        expected = products(in_full, probability)
        values = products(expected, timing, discounts)
        columns |= {
            "Payments in full": (CENTS, in_full),
            "Probability of payment": (FINE_FACTOR, probability),
            "Expected payments": (CENTS, expected),
            "Timing": (FINE_FACTOR, timing),
            "Discount": (FINE_FACTOR, discounts),
            "Value": (CENTS, values),
        }
        whole, amount = total(values), Figure(stream.amount)
        factor: Figure = whole / amount
        note = f"The life is on {stream.mortality}."
        if stream.survivor_share:
            share = RATE(stream.survivor_share)
            note += f" The survivor's share, times the probability that there is one, is {share}."
        grid = table(title, columns, {"Age": "Total", "Value": whole}, {"Age": "Amount", "Value": amount})
        last = Row(
            ["Factor", *[None] * (len(columns) - 2), factor], [FINE_FACTOR] * len(columns), strong=True
        )
        self._grids.append(Grid.of(title, grid.headings, [*grid.rows(), last], note))
        return factor

    def exhibit(self, title: str, *first: str) -> Exhibit | None:
        return Exhibit(title, [*first, *_HOW], *self._grids) if self._grids else None

    @staticmethod
    def _life(age: str, dying: str, alive: str, ages: Iterable[float], rates: Iterable[float]) -> Cells:
        deaths = given(rates)
        return {
            age: (TENTHS, [*ages]),
            dying: (FINE_FACTOR, deaths),
            alive: (FINE_FACTOR, living(deaths)[:-1]),
        }


def living(deaths: Sequence[Figure]) -> list[Figure]:
    """The probability of being alive as each year starts, and after the last."""
    alive = [Figure(1.0)]
    for dying in deaths:
        alive.append(alive[-1] * (1 - dying))
    return alive
