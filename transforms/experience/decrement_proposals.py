"""What to propose for one group's table: a multiple, graduated rates, or no change."""

from dataclasses import dataclass, field, replace
from statistics import NormalDist
from typing import Any

import numpy as np
import polars as pl
from scipy.optimize import brentq

from schemas.findings import Finding
from schemas.policy.experience_rates import BEST, CURRENT, NO_SCALE, is_mortality
from schemas.policy.tables import MOST_FACTOR, Mortality, Rates
from schemas.results.experience_proposals import ExperienceTableFiles
from transforms.experience import candidates, credibility, decrement_shapes, decrement_values
from transforms.experience.decrement_cells import EXITS
from transforms.experience.decrement_groups import Group, sexes_of
from transforms.experience.decrement_tables import GROUP, Assumed, table_of
from transforms.experience.decrement_values import Piece
from transforms.experience.table_files import file_path, with_files, written
from transforms.liabilities.basis import SEXES, Basis
from transforms.liabilities.grids import AGES, Array

col = pl.col
LEAST_CHANGE = 0.01
"""No multiplier is proposed that is closer to 1."""
_LEAST_MULTIPLIER = 0.01
_FOLLOWED = "the table proposed for retirees"


@dataclass(frozen=True)
class Conclusion:
    """For one series: its sexes' new tables, if any, and why."""

    finding: Finding
    method: str = "keep"
    pieces: dict[str, Piece] = field(default_factory=dict)
    multiplier: float | None = None
    smoothing: float | None = None
    warnings: tuple[Finding, ...] = ()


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
    label = name if name != CURRENT else _FOLLOWED if follows else "the current table"
    if study.scale and isinstance(table, Mortality):
        table = _with_scale(group, assumed, table, study.scale)
        label += " with no improvement" if study.scale == NO_SCALE else f" with {study.scale}"
    elif _improves(table) and not _improves(current):
        label += " with mortality improvement"
    is_new = written(table) != written(current)
    fitting = _Fitting(group, assumed.with_table(group.tiers, group.setting, table), table, label, is_new)
    conclusions = {series: fitting.conclusion(series) for series in group.series}
    pieces = {sex: piece for one in conclusions.values() for sex, piece in one.pieces.items()}
    if not pieces:
        return Proposal(group, assumed, conclusions)
    pieces = {sex: pieces.get(sex) or decrement_values.as_it_is(table, sex) for sex in SEXES}
    path = file_path(
        assumed.policy, assumed.year, group.setting.replace(GROUP, "retirement_group_"), group.tiers
    )
    proposed, files = decrement_values.assembled(table, pieces, path)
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
    middle = _basis(group, assumed, "M").tables.year - assumed.year + candidates.middle_year(group.cells)
    improvement = group.settings.candidate_scales()[scale]
    return table.model_copy(update={"improvement": improvement, "base_year": table.base_year or middle})


def _basis(group: Group, assumed: Assumed, sex: str) -> Basis:
    return assumed.bases[group.tiers[0], sex]


@dataclass(frozen=True)
class _Fitting:
    """`assumed` has `table` in place. If that `is_new`, it is proposed whatever the evidence."""

    group: Group
    assumed: Assumed
    table: Rates
    label: str
    is_new: bool

    def conclusion(self, series: str) -> Conclusion:
        group, study = self.group, self.group.study
        if series not in group.shown:
            return self._kept(series, "experience-rates/too-few-exits")
        cells = group.weighed.filter(series=series)
        cells = cells.with_columns(self.assumed.rates(cells))
        last_ages = {sex: self._last_age(sex) for sex in sexes_of(series)}
        free = cells.filter(col("age") < col("sex").replace_strict(last_ages, return_dtype=pl.Int64))
        is_all_certain = free.is_empty()
        cells = cells if is_all_certain else free
        total = group.measured(cells).row(0, named=True)
        if not cells.select(((col("rate") - col("other_rate")) * col("exposure")).sum()).item():
            return self._kept(series, "experience-rates/expects-none")
        facts = self._facts(total, None if is_all_certain else min(last_ages.values()))
        if not total["credibility"] and total["exits"]:
            return self._kept(
                series, "experience-rates/not-credible", **facts, fewest=credibility.IRS_FEWEST_DEATHS
            )
        is_off = not total["actual_to_expected_low"] <= study.aim <= total["actual_to_expected_high"]
        misfit = self._misfit(cells)
        if not (is_off or misfit or self.is_new):
            return self._kept(series, "experience-rates/within-interval", **facts)

        warnings = []
        axis = self._axis(misfit, is_all_certain)
        if axis and (found := decrement_shapes.graduate(group, cells, axis)):
            pieces = {sex: self._graduated(cells, found, sex, is_all_certain) for sex in last_ages}
            finding = self._finding(
                "experience-rates/graduated",
                series,
                **facts,
                axis=axis,
                misfit=misfit,
                smoothing=found.smoothing,
            )
            return Conclusion(finding, "graduated", pieces, smoothing=found.smoothing)
        if study.method == "graduated":
            fewest = decrement_shapes.FEWEST_TO_GRADUATE
            warnings.append(self._finding("experience-rates/too-few-to-graduate", series, fewest=fewest))
        if misfit:
            warnings.append(
                self._finding("experience-rates/wrong-shape", series, axis=misfit, table=self.label)
            )
        if is_all_certain:
            conclusion = self._kept(series, "experience-rates/all-certain", **facts)
        elif not (is_off or self.is_new):
            conclusion = self._kept(series, "experience-rates/within-interval", **facts)
        else:
            conclusion = self._multiple(series, cells, total, facts, last_ages)
        return replace(conclusion, warnings=(*warnings, *conclusion.warnings))

    def _finding(self, code: str, series: str, /, **parameters: Any) -> Finding:
        return Finding.of(code, **self.group.about(series), **parameters)

    def _kept(self, series: str, code: str, /, **parameters: Any) -> Conclusion:
        why = self._finding(code, series, **parameters)
        warnings = (why,) * (why.level == "warning")
        if not self.is_new:
            return Conclusion(why, warnings=warnings)
        pieces = {sex: decrement_values.as_it_is(self.table, sex) for sex in sexes_of(series)}
        finding = self._finding("experience-rates/unadjusted", series, table=self.label)
        return Conclusion(finding, "multiple", pieces, 1.0, warnings=warnings)

    def _facts(self, total: dict[str, float], last_age: int | None) -> dict[str, Any]:
        """Rounded, so that a figure for part of a series cannot be subtracted from its total."""
        ratio = "actual_to_expected"
        figures = {
            "ratio": ratio,
            "low": f"{ratio}_low",
            "high": f"{ratio}_high",
            "credibility": "credibility",
        }
        return {name: round(total[column], 3) for name, column in figures.items()} | {
            "table": self.label,
            "follows": self.label == _FOLLOWED,
            "weight": self.group.weight,
            "with_deaths": bool(self.group.weighed["unseen_rate"].sum()),
            "aim": self.group.study.aim,
            "has_margin": self.group.study.aim != 1,
            "under_age": last_age if last_age and last_age < len(AGES) else None,
        }

    def _last_age(self, sex: str) -> int:
        """The age from which everyone who may retire does. With none, it is past every age."""
        if self.group.decrement != "retirement":
            return len(AGES)
        rates = _basis(self.group, self.assumed, sex).grid(self.table).unshifted().rates
        rates = rates.reshape(len(rates), -1)
        is_certain = np.asarray(np.isin(rates, (0.0, 1.0)).all(axis=1) & rates.any(axis=1))
        uncertain = AGES[~is_certain[np.minimum(AGES, len(rates) - 1)]]
        return int(uncertain.max(initial=-1)) + 1

    def _misfit(self, cells: pl.DataFrame) -> str | None:
        """The axis along which the shape is most clearly wrong, if it is along any."""
        is_exit = EXITS[self.group.decrement][1] != "death"
        axes = {axis: decrement_shapes.misfit(cells, axis) for axis in ["age", *["service"] * is_exit]}
        worst = max(axes, key=axes.__getitem__)
        # A table's shape is costlier to replace than its level, so this test is the stricter.
        return (
            worst if axes[worst] > -NormalDist().inv_cdf((1 - self.group.settings.confidence) / 10) else None
        )

    def _axis(self, misfit: str | None, is_all_certain: bool) -> str | None:
        """What to graduate by, if at all."""
        group, study = self.group, self.group.study
        if study.method == "graduated":
            return study.graduate_by or ("service" if group.decrement == "termination" else "age")
        if study.method == "multiple" or is_mortality(group.decrement):
            return None
        bases = (_basis(group, self.assumed, sex) for sex in SEXES)
        keeps_shape = all(decrement_shapes.is_by_age_and_service(self.table, basis) for basis in bases)
        return "age" if is_all_certain else misfit if keeps_shape else None

    def _graduated(
        self, cells: pl.DataFrame, found: decrement_shapes.Graduation, sex: str, is_all_certain: bool
    ) -> Piece:
        basis = _basis(self.group, self.assumed, sex)
        if isinstance(self.table, Mortality):
            return decrement_values.tabulated(
                decrement_shapes.mortality_rows(self.group, cells, found, self.table, sex, self.assumed)
            )
        last_age = self._last_age(sex)
        if is_all_certain:
            last_age = 1 + int(found.values[-1] if found.axis == "age" else cells["age"].to_numpy().max())
        return decrement_values.tabulated(
            decrement_shapes.exit_rows(cells, found, self.table, basis, last_age)
        )

    def _multiple(
        self,
        series: str,
        cells: pl.DataFrame,
        total: dict[str, float],
        facts: dict[str, Any],
        last_ages: dict[str, int],
    ) -> Conclusion:
        group, weight = self.group, total["credibility"]
        target = weight * total["actual"] / group.study.aim + (1 - weight) * total["expected"]
        multiplier = self._multiplier_for(cells, target)
        if multiplier is None:
            return self._kept(series, "experience-rates/out-of-reach", **facts)
        if abs(multiplier - 1) < LEAST_CHANGE - 1e-9:
            return self._kept(series, "experience-rates/too-small-a-change", **facts, least=LEAST_CHANGE)
        is_graded = is_mortality(group.decrement) and group.settings.credibility.rule == "irs"

        def by_age(sex: str) -> Array:
            # A multiplier over 1 leaves a rate of 1 as it is.
            every = np.where(last_ages[sex] <= AGES, max(multiplier, 1.0), multiplier)
            return credibility.graded(every) if is_graded else every

        tables = _basis(group, self.assumed, "M").tables
        pieces = {sex: decrement_values.multiplied(self.table, sex, by_age(sex), tables) for sex in last_ages}
        finding = self._finding(
            "experience-rates/multiple", series, **facts, multiplier=multiplier, graded=is_graded
        )
        return Conclusion(finding, "multiple", pieces, multiplier)

    def _multiplier_for(self, cells: pl.DataFrame, target: float) -> float | None:
        """The one at which the valuation's own rates expect the target, to three figures.

        It is target / expected, unless some rates do not move with it: those at a floor or at 1, those that
        are borrowed from another table, and those on top.
        """
        group = self.group

        def excess(multiplier: float) -> float:
            table = self.table.model_copy(update={"multiplier": self.table.multiplier * multiplier})
            rates = self.assumed.with_table(group.tiers, group.setting, table).rates(cells)
            return float((rates * cells["exposure"]).sum()) / target - 1

        most = MOST_FACTOR / max(self.table.for_sex(sex).multiplier for sex in SEXES)
        if not excess(_LEAST_MULTIPLIER) <= 0 <= excess(most):
            return None
        return float(f"{brentq(excess, _LEAST_MULTIPLIER, most, xtol=1e-6):.3g}")
