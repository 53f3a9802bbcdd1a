"""Ranking candidate tables and improvement scales by the likelihood of their shape."""

import math
from collections.abc import Collection, Iterator, Mapping
from typing import Any

import numpy as np
import polars as pl

from schemas.findings import Finding
from schemas.policy.experience_rates import CURRENT, NO_SCALE, is_mortality
from schemas.policy.tables import Mortality, Rates
from schemas.results.experience_rates import ExperienceCandidates
from schemas.results.participants import FEWEST
from transforms.experience.decrements import credibility
from transforms.experience.decrements.groups import BY_COUNT, Group, measured
from transforms.experience.decrements.tables import STATUS_OF, Assumed, table_of
from transforms.liabilities.grids import Array

col = pl.col
_NEVER_CERTAIN = 1e-6
_ANY_RATE = 0.01
_MOST_LACKING = 0.1
"""The share of deaths that may be at ages which a candidate lacks, as those of young retirees are."""


def candidate_tables(group: Group, assumed: Assumed) -> dict[str, Rates]:
    """Each as it would be proposed. One with a base year and no scale takes the current table's scale."""
    current = table_of(assumed.policy.tiers[group.tiers[0]], group.setting)
    improves: dict[str, Any] = {"improvement": group.settings.usual_scale}
    if isinstance(current, Mortality) and current.improvement:
        improves = {"improvement": current.improvement, "project_to": current.project_to}
    kind = Mortality if is_mortality(group.decrement) else Rates
    found = {}
    for name, table in group.settings.candidates_for(group.decrement).items():
        keys: dict[str, Any] = {key: value for key, value in table if key in kind.model_fields}
        found[name] = kind.model_construct(
            **keys | (improves if table.base_year and not table.improvement else {})
        )
    return found


def incomplete(group: Group, assumed: Assumed) -> list[str]:
    """The settings' own candidates that have no rates for one sex's members, or for many of their deaths."""
    cells, tables = group.cells.filter(BY_COUNT), candidate_tables(group, assumed)

    def lacks_rates(name: str) -> bool:
        trial = assumed.with_table(group.tiers, group.setting, tables[name])
        for basis, _, rows in trial.parts(cells):
            if not basis.grid(tables[name]).covered.any():
                return True
            if group.setting in STATUS_OF:
                table, own = basis.mortality(STATUS_OF[group.setting]), cells[rows]
                is_lacking = (table.borrowed | ~table.covered)[own["age"].to_numpy()]
                deaths = own["exits"].to_numpy()
                if deaths[is_lacking].sum() > max(_MOST_LACKING * deaths.sum(), FEWEST):
                    return True
        return False

    return [name for name in group.study.candidates if lacks_rates(name)]


def ranked(group: Group, assumed: Assumed, left_out: Collection[str]) -> pl.DataFrame:
    """The group's `ExperienceCandidates`. Scales are ranked on retirees, whose deaths are the most."""
    cells = group.weighed.filter(col("exits").sum().over("series") > 0)
    if cells.is_empty():
        return ExperienceCandidates.no_rows()
    tables = {
        name: assumed.with_table(group.tiers, group.setting, table).rates(cells)
        for name, table in candidate_tables(group, assumed).items()
        if name not in left_out
    }
    kinds = {"table": tables}
    if group.decrement == "retiree_mortality" and cells["exposure_year"].n_unique() > 1:
        kinds["scale"] = dict(_trends(group, assumed, cells))
    found = (
        _ranking(group, cells, kind, {CURRENT: cells["rate"], **rates})
        for kind, rates in kinds.items()
        if rates
    )
    return pl.concat([ExperienceCandidates.no_rows(), *found])


def middle_year(cells: pl.DataFrame) -> int:
    return int(np.median(cells["exposure_year"].unique()))


def _trends(group: Group, assumed: Assumed, cells: pl.DataFrame) -> Iterator[tuple[str, pl.Series]]:
    """The current rates of the middle year, moved to the other years by each scale.

    Improving from the table's base year instead would rank scales by how well they mend its shape by age.
    """
    middle = cells.with_columns(exposure_year=pl.lit(middle_year(cells)))
    level = assumed.rates(middle)
    scales = group.settings.candidate_scales()
    if scales:
        yield NO_SCALE, level
    for name, scale in scales.items():
        flat = Mortality.model_construct(table=[_ANY_RATE], improvement=scale, base_year=assumed.year)
        trial = assumed.with_table(group.tiers, group.setting, flat)
        yield name, (level * trial.rates(cells) / trial.rates(middle)).clip(upper_bound=1.0)


def _ranking(group: Group, cells: pl.DataFrame, kind: str, rates: Mapping[str, pl.Series]) -> pl.DataFrame:
    """A candidate that expects no exits of some series has no shape, and is left out."""
    series = [np.flatnonzero(cells["series"] == one) for one in cells["series"].unique().sort()]
    figures = [cells.select("actual", "exposure", "squares").to_numpy()[rows].T for rows in series]
    each = {name: [own.to_numpy()[rows] for rows in series] for name, own in rates.items()}
    each = {
        name: own
        for name, own in each.items()
        if all(rate @ sums[1] for rate, sums in zip(own, figures, strict=True))
    }
    if not each:
        return ExperienceCandidates.no_rows()
    fits = sum(
        _log_likelihoods(np.array([own[index] for own in each.values()]), *sums)
        for index, sums in enumerate(figures)
    )
    # Rounding leaves the current table first among those that equal it.
    deviance = pl.Series(2 * (np.max(fits) - fits)).round(4)
    ranks = pl.DataFrame(
        {"candidate": list(each), "deviance_from_best": deviance, "rank": deviance.rank("ordinal")}
    )
    totals = (
        credibility.sums(cells.with_columns(rate=rates[name]), ["series"]).with_columns(
            candidate=pl.lit(name)
        )
        for name in each
    )
    rows = measured(group.settings, group.decrement, pl.concat(totals)).join(ranks, on="candidate")
    labels = {"decrement": group.decrement, "study_group": group.name, "kind": kind, "weight": group.weight}
    return ExperienceCandidates.conform(
        rows.sort("rank", "series").with_columns(
            sex="series",
            fits_as_well=col("deviance_from_best") <= -2 * math.log(1 - group.settings.confidence),
            **{key: pl.lit(one) for key, one in labels.items()},
        )
    )


def _log_likelihoods(rates: Array, actual: Array, exposure: Array, squares: Array) -> Array:
    """For each row of rates: Σ (actual × ln p + (exposure − actual) × ln (1 − p)) / s, with p = rate × A/E.

    s is the size of an exit, Σpb² / Σpb, which is 1 by count. It is taken over all the candidates at once.
    """
    scaled = np.clip(rates * (actual.sum() / (rates @ exposure))[:, None], _NEVER_CERTAIN, 1 - _NEVER_CERTAIN)
    size = (scaled @ squares).sum() / (scaled @ exposure).sum()
    return np.asarray((np.log(scaled) @ actual + np.log1p(-scaled) @ (exposure - actual)) / size)


def best_table(ranking: pl.DataFrame) -> str:
    """The current table, unless another clearly fits better."""
    close = ranking.filter(kind="table", fits_as_well=True)["candidate"]
    return CURRENT if close.is_empty() or CURRENT in close else str(close[0])


def findings_of(group: Group, ranking: pl.DataFrame) -> Iterator[Finding]:
    for (kind,), rows in ranking.group_by("kind", maintain_order=True):
        close = rows.filter("fits_as_well")["candidate"].unique(maintain_order=True).to_list()
        about = {**group.about(), "kind": kind}
        if CURRENT not in rows["candidate"]:
            continue
        if CURRENT not in close:
            yield Finding.of(
                "experience-rates/another-fits-better", first=close[0], others=close[1:], **about
            )
        elif len(close) > 1:
            yield Finding.of(
                "experience-rates/cannot-tell-apart", names=[one for one in close if one != CURRENT], **about
            )
