"""The standard tables and improvement scales, and the plan's own, in order of fit."""

from collections.abc import Iterator

import polars as pl

from schemas.policy.experience_rates import CURRENT
from schemas.results.experience_rates import ExperienceCandidates
from warehouse.report.assumption_words import in_order, named
from warehouse.report.exhibit import SPAN, Columns, Exhibit, Grid, listing, page_only
from warehouse.report.forms import COUNT, FLAG, SHARE, TENTHS, TEXT
from warehouse.report.study.bands import SEXES
from warehouse.report.study.recorded import RecordedStudy

_RANKED = ["decrement", "study_group", "kind"]
_BEST, _MOST_LISTS = 5, 8
_IS_CURRENT = pl.col("candidate") == CURRENT


def _list(title: str, rows: pl.DataFrame, on_page: bool) -> Iterator[Grid]:
    each = rows.unique("candidate", keep="first", maintain_order=True).sort("rank", "candidate")
    for sex in SEXES:
        ratios = rows.filter(sex=sex).select("candidate", pl.col("actual_to_expected").alias(sex))
        each = each.join(ratios, on="candidate", how="left", maintain_order="left")
    columns: Columns = {
        "Candidate": (pl.when(_IS_CURRENT).then(pl.lit("The current one")).otherwise("candidate"), TEXT),
        "Rank": ("rank", COUNT),
        **{f"A/E before scaling{SPAN}{name}": (sex, SHARE) for sex, name in SEXES.items()},
        "Misfit beyond the best": ("deviance_from_best", TENTHS),
        "Fits as well as the best": ("fits_as_well", FLAG),
    }
    best = each.filter((pl.int_range(pl.len()) < _BEST) | _IS_CURRENT)
    if on_page:
        rest = f"The workbook ranks all {each.height}." * (best.height < each.height)
        yield page_only(listing(title, best, columns, note=rest))
    yield listing(title, each, columns, shown=0)


def ranking(study: RecordedStudy) -> Iterator[Exhibit]:
    rows = in_order(study[ExperienceCandidates].with_columns(assumption="decrement"))
    lists = rows.filter(pl.col("candidate").n_unique().over(_RANKED) > 1).partition_by(_RANKED, as_dict=True)
    if not lists:
        return
    grids: list[Grid] = []
    for place, ((decrement, group, kind), some) in enumerate(lists.items()):
        several = rows.filter(decrement=decrement)["study_group"].n_unique() > 1
        title = f"{named(str(decrement))}{f', {group}' * several}: " + (
            "tables" if kind == "table" else "improvement scales"
        )
        grids += _list(title, some, place < _MOST_LISTS)
    beaten = sum(not some.filter(_IS_CURRENT)["fits_as_well"].all() for some in lists.values())
    yield Exhibit(
        "Candidate tables and scales",
        [
            "Each candidate is scaled to the plan's own level, and ranked by how well its shape then fits.",
            f"In {beaten} of {len(lists)} rankings, another clearly fits better than the current one."
            if beaten
            else "None clearly fits better than the current one.",
            f"The first {_MOST_LISTS} rankings are shown, and the workbook has them all."
            * (len(lists) > _MOST_LISTS),
        ],
        *grids,
        note="Misfit is the deviance: twice the log-likelihood by which a candidate falls short of the best. "
        "A few years of data can seldom tell one improvement scale from another.",
    )
