"""One group's proposal: the table that it starts from, fitted to each sex and put together again."""

from dataclasses import dataclass, field, replace
from typing import Any

import polars as pl

from schemas.findings import Finding
from schemas.policy.experience_rates import BEST, CURRENT, NO_SCALE
from schemas.policy.tables import Mortality, Rates
from schemas.results.experience_proposals import ExperienceTableFiles
from transforms.experience.decrements import candidates, values
from transforms.experience.decrements.fitting import FOLLOWED, Conclusion, Fitting
from transforms.experience.decrements.groups import Group
from transforms.experience.decrements.tables import GROUP, Assumed, table_of
from transforms.experience.table_files import file_path, with_files, written
from transforms.liabilities.basis import SEXES


@dataclass(frozen=True)
class Proposal:
    """`assumed` has the proposed table, which `start` names the source of. With no change that is None."""

    group: Group
    assumed: Assumed
    conclusions: dict[str, Conclusion]
    start: str | None = None
    files: pl.DataFrame = field(default_factory=ExperienceTableFiles.no_rows)
    warnings: tuple[Finding, ...] = ()


def propose(group: Group, base: Assumed, assumed: Assumed, ranking: pl.DataFrame) -> Proposal:
    """`assumed` has the earlier proposals, which a group with no table of its own has followed."""
    study = group.study

    def unchanged(code: str, **parameters: Any) -> Proposal:
        found = (Finding.of(code, **group.about(one), **parameters) for one in group.series)
        return Proposal(group, assumed, dict(zip(group.series, map(Conclusion, found), strict=True)))

    if study.method == "none":
        return unchanged("experience-rates/not-asked")
    current = table_of(assumed.policy.tiers[group.tiers[0]], group.setting)
    name = candidates.best_table(ranking) if study.table == BEST else study.table
    table = current if name == CURRENT else candidates.candidate_tables(group, assumed)[name]
    if table is None:
        return unchanged("experience-rates/no-table")
    follows = current is not table_of(base.policy.tiers[group.tiers[0]], group.setting)
    label = name if name != CURRENT else FOLLOWED if follows else "the current table"
    if study.scale and isinstance(table, Mortality):
        table = _with_scale(group, assumed, table, study.scale)
        label += " with no improvement" if study.scale == NO_SCALE else f" with {study.scale}"
    elif _improves(table) and not _improves(current):
        label += " with mortality improvement"
    is_new = written(table) != written(current)
    fitting = Fitting(group, assumed.with_table(group.tiers, group.setting, table), table, label, is_new)
    conclusions = {series: fitting.conclusion(series) for series in group.series}
    pieces = {sex: piece for one in conclusions.values() for sex, piece in one.pieces.items()}
    if not pieces:
        return Proposal(group, assumed, conclusions)
    pieces = {sex: pieces.get(sex) or values.as_it_is(table, sex) for sex in SEXES}
    path = file_path(
        assumed.policy, assumed.year, group.setting.replace(GROUP, "retirement_group_"), group.tiers
    )
    proposed, files = values.assembled(table, pieces, path)
    assumed = replace(assumed, stored=with_files(assumed.stored, [proposed], files))
    assumed, warnings = assumed.with_table(group.tiers, group.setting, proposed), []
    if _improves(current) and not _improves(proposed) and study.scale != NO_SCALE:
        warnings.append(Finding.of("experience-rates/improvement-dropped", **group.about(), table=name))
    return Proposal(group, assumed, conclusions, name, files, tuple(warnings))


def _improves(table: Rates | None) -> bool:
    return isinstance(table, Mortality) and table.improvement is not None


def _with_scale(group: Group, assumed: Assumed, table: Mortality, scale: str) -> Mortality:
    """A table with no base year is taken to be that of the middle of the study."""
    if scale == NO_SCALE:
        return table.model_copy(update=dict.fromkeys(["improvement", "base_year", "project_to"]))
    last = assumed.bases[group.tiers[0], "M"].tables.year
    middle = last - assumed.year + candidates.middle_year(group.cells)
    improvement = group.settings.candidate_scales()[scale]
    return table.model_copy(update={"improvement": improvement, "base_year": table.base_year or middle})
