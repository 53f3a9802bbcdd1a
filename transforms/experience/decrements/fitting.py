"""Fitting a table to one group's experience: a multiple, graduated rates, or no change."""

from dataclasses import dataclass, field, replace
from statistics import NormalDist
from typing import Any

import numpy as np
import polars as pl
from scipy.optimize import brentq

from schemas.findings import Finding
from schemas.policy.experience_rates import is_mortality
from schemas.policy.tables import MOST_FACTOR, Mortality, Rates
from transforms.experience.decrements import credibility, shapes, values
from transforms.experience.decrements.cells import EXITS
from transforms.experience.decrements.groups import Group, sexes_of
from transforms.experience.decrements.misfit import misfit_score
from transforms.experience.decrements.tables import Assumed
from transforms.experience.decrements.values import Piece
from transforms.liabilities.basis import SEXES, Basis
from transforms.liabilities.grids import AGES, Array

col = pl.col
LEAST_CHANGE = 0.01
"""No multiplier is proposed that is closer to 1."""
FAR = 0.1
"""A proposal whose A/E is further than this from its aim, and clearly so, gets a warning."""
_LEAST_MULTIPLIER = 0.01
FOLLOWED = "the table proposed for retirees"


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
class Fitting:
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
        is_due, misfit = is_off or self.is_new or study.method != "auto", self._misfit(cells)
        if not (is_due or misfit):
            return self._kept(series, "experience-rates/within-interval", **facts)

        warnings = []
        axis = self._axis(misfit, is_all_certain)
        # That everyone retires at once is a convention, and no estimate to weigh experience against.
        weight = 1.0 if is_all_certain else total["credibility"]
        if axis and (found := shapes.graduate(group, cells, axis, weight)):
            pieces = {sex: self._graduated(cells, found, sex, is_all_certain) for sex in last_ages}
            finding = self._finding(
                "experience-rates/graduated",
                series,
                **facts,
                axis=axis,
                misfit=misfit,
                alone=is_all_certain,
                smoothing=found.smoothing,
            )
            far = self._still_far(series, total, weight)
            return Conclusion(finding, "graduated", pieces, smoothing=found.smoothing, warnings=far)
        if study.method == "graduated":
            fewest = shapes.FEWEST_TO_GRADUATE
            warnings.append(self._finding("experience-rates/too-few-to-graduate", series, fewest=fewest))
        if misfit:
            warnings.append(
                self._finding("experience-rates/wrong-shape", series, axis=misfit, table=self.label)
            )
        if is_all_certain:
            conclusion = self._kept(series, "experience-rates/all-certain", **facts)
        elif not is_due:
            conclusion = self._kept(series, "experience-rates/within-interval", **facts)
        else:
            conclusion = self._multiple(series, cells, total, facts, last_ages)
        return replace(conclusion, warnings=(*warnings, *conclusion.warnings))

    def _basis(self, sex: str) -> Basis:
        return self.assumed.bases[self.group.tiers[0], sex]

    def _finding(self, code: str, series: str, /, **parameters: Any) -> Finding:
        return Finding.of(code, **self.group.about(series), **parameters)

    def _kept(self, series: str, code: str, /, **parameters: Any) -> Conclusion:
        why = self._finding(code, series, **parameters)
        warnings = (why,) * (why.level == "warning")
        if not self.is_new:
            return Conclusion(why, warnings=warnings)
        pieces = {sex: values.as_it_is(self.table, sex) for sex in sexes_of(series)}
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
            "follows": self.label == FOLLOWED,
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
        rates = self._basis(sex).grid(self.table).unshifted().rates
        rates = rates.reshape(len(rates), -1)
        is_certain = np.asarray(np.isin(rates, (0.0, 1.0)).all(axis=1) & rates.any(axis=1))
        uncertain = AGES[~is_certain[np.minimum(AGES, len(rates) - 1)]]
        return int(uncertain.max(initial=-1)) + 1

    def _misfit(self, cells: pl.DataFrame) -> str | None:
        """The axis along which the shape is most clearly wrong, if it is along any."""
        is_exit = EXITS[self.group.decrement][1] != "death"
        axes = {axis: misfit_score(cells, axis) for axis in ["age", *["service"] * is_exit]}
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
        bases = (self._basis(sex) for sex in SEXES)
        keeps_shape = all(shapes.is_by_age_and_service(self.table, basis) for basis in bases)
        return "age" if is_all_certain else misfit if keeps_shape else None

    def _graduated(
        self, cells: pl.DataFrame, found: shapes.Graduation, sex: str, is_all_certain: bool
    ) -> Piece:
        basis = self._basis(sex)
        if isinstance(self.table, Mortality):
            return values.tabulated(
                shapes.mortality_rows(self.group, cells, found, self.table, sex, self.assumed)
            )
        last_age = self._last_age(sex)
        if is_all_certain:
            last_age = 1 + int(found.values[-1] if found.axis == "age" else cells["age"].to_numpy().max())
        return values.tabulated(shapes.exit_rows(cells, found, self.table, basis, last_age))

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

        tables = self._basis("M").tables
        pieces = {sex: values.multiplied(self.table, sex, by_age(sex), tables) for sex in last_ages}
        finding = self._finding(
            "experience-rates/multiple", series, **facts, multiplier=multiplier, graded=is_graded
        )
        return Conclusion(
            finding, "multiple", pieces, multiplier, warnings=self._still_far(series, total, weight)
        )

    def _still_far(self, series: str, total: dict[str, float], weight: float) -> tuple[Finding, ...]:
        """Credibility takes the table for a fair estimate. It is not, if the experience rejects the blend."""
        aim, ratio = self.group.study.aim, total["actual_to_expected"]
        blend = weight * ratio + (1 - weight) * aim
        is_within = total["actual_to_expected_low"] <= blend <= total["actual_to_expected_high"]
        if is_within or abs(ratio / blend - 1) <= FAR:
            return ()
        left = round(aim * ratio / blend, 2)
        return (self._finding("experience-rates/still-far", series, ratio=left, table=self.label),)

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
