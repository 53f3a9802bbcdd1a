"""Who the annuitants are, in tables that reveal no one's own figures."""

from collections.abc import Iterator
from itertools import product

import polars as pl

from schemas.inputs.reserves import OpeningAdjustments
from schemas.results.annuitants import AnnuitantAges, AnnuitantStatistics, CohortBands, DividendCohorts
from schemas.results.dividends import Dividends
from schemas.results.participants import FEWEST
from schemas.small_cells import widened
from warehouse.derived.run import StoredRun, derives
from warehouse.derived.sums import share, total
from warehouse.public.suppression import Part, Total, Unit, to_withhold

col = pl.col
_BEHIND = {
    "annuitants": ("average_age", "age_at_retirement"),
    "new_retirees": ("new_age_at_retirement",),
    "deaths": ("age_at_death",),
}
"""The averages that are over each number of people."""


@derives(CohortBands, needs=DividendCohorts)
def _cohort_bands(run: StoredRun) -> pl.DataFrame:
    """Years are joined rather than withheld, so the rows still add up to the fund and leave no remainder."""
    cohorts = run[DividendCohorts].sort("fund", "retirement_year", nulls_last=False)
    banded = pl.concat(map(_banded, cohorts.partition_by("fund")))
    remaining, paid = col("dividends_remaining"), col("annuities_after")
    return (
        banded.with_columns(dividends=remaining * paid)
        .group_by("fund", "band", maintain_order=True)
        .agg(
            *map(
                total,
                ("annuitants", "annuities", "reserve", "dividend_liability_before", "dividend_liability"),
            ),
            first_retired=pl.min("retirement_year"),
            last_retired=pl.max("retirement_year"),
            has_undated=col("retirement_year").is_null().any(),
            dividends_remaining=pl.when(pl.len() == 1)
            .then(remaining.first())
            .otherwise(share(total("dividends"), total("annuities_after"))),
        )
        .filter(col("annuitants") >= FEWEST)
    )


def _banded(cohorts: pl.DataFrame) -> pl.DataFrame:
    starts = widened(dict(enumerate(cohorts["annuitants"])))
    return cohorts.with_columns(band=pl.Series([starts[row] for row in range(cohorts.height)]).rank("dense"))


@derives(AnnuitantAges, needs=Dividends)
def _ages(run: StoredRun) -> pl.DataFrame:
    """The recorded years, after those for which `opening_adjustments` gives an age."""
    counted = run.history(AnnuitantStatistics).with_columns(withheld=False)
    for people, averages in _BEHIND.items():
        small = set(_small(counted, people))
        units = counted.select(col("year").cast(pl.String), "fund", "sex").rows()
        hidden = pl.Series([unit in small for unit in units], dtype=pl.Boolean)
        counted = counted.with_columns(
            pl.when(~hidden).then(col(averages)), withheld=col("withheld") | hidden
        )
    ages = ("new_age_at_retirement", "age_at_death")
    given = run.lineage[0][OpeningAdjustments].filter(pl.any_horizontal(col(ages).is_not_null()))
    earlier = given.select("fund", "year", "annuitants", *ages, sex=pl.lit("all"), withheld=False)
    years = pl.concat([counted, earlier], how="diagonal").rename({"year": "census_year"})
    return years.sort("fund", "sex", "census_year")


def _small(statistics: pl.DataFrame, people: str) -> Iterator[Unit]:
    """The years, funds and sexes whose average is a few people's, or would leave theirs by subtraction."""
    for (year,), rows in statistics.filter(col(people) > 0).group_by("year"):
        counts = {(fund, sex): count for fund, sex, count in rows.select("fund", "sex", people).rows()}
        for fund, (sex, opposite) in product(rows.filter(sex="all")["fund"], [("F", "M"), ("M", "F")]):
            # Once the last of one sex has died, it has no row.
            if (rest := counts[fund, "all"] - counts.get((fund, opposite), 0)) > 0:
                counts.setdefault((fund, sex), rest)
        parts = {}
        for (fund, sex), count in counts.items():
            # One fund's members may all be in another, whose average would then give that of the rest.
            beyond = [other - count for (_, its), other in counts.items() if its == sex and other > count]
            exposed = min([count, *beyond])
            if exposed < FEWEST:
                # The two sexes together would give a withheld whole.
                yield from ((str(year), fund, one) for one in (("all", "F", "M") if sex == "all" else [sex]))
            parts[fund, sex] = Part((str(year), fund, sex), frozenset([(sex, exposed)]))
        wholes = {fund: part for (fund, sex), part in parts.items() if sex == "all"}
        totals = [
            Total(whole.unit, [parts[fund, sex] for sex in "FM" if (fund, sex) in parts])
            for fund, whole in wholes.items()
        ]
        yield from to_withhold(totals, {}, FEWEST)
