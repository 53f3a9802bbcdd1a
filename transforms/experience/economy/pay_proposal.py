"""The study of each pay scale: its merit and general increases, and what to propose."""

from dataclasses import dataclass
from statistics import fmean

import numpy as np
import polars as pl

from schemas.errors import Refusal
from schemas.results.experience_proposals import ExperienceTableFiles
from schemas.small_cells import is_few
from transforms.experience.economy.collected import Collected, tiers_sharing
from transforms.experience.economy.inflation import INFLATION, Prices
from transforms.experience.economy.means import LEAST_YEARS, change_called_for, to_step
from transforms.experience.economy.pay import PAY, general_increases, long_service, pay_cells
from transforms.experience.economy.pay_figures import PayFigures, banded, fullest_year
from transforms.experience.economy.pay_scale import Correction, Scale, graduated
from transforms.experience.evidence import YEAR, Evidence
from transforms.experience.table_files import file_path
from transforms.liabilities.basis import SEXES, bases_of

col = pl.col
_LONG_SERVICE_AGE = 55
"""Where no member shows it, a table by age is read at this age for the long-service increase."""


def study_pay(evidence: Evidence, prices: Prices, found: Collected) -> float:
    """Returns the proposed change in productivity, averaged over the scales by pay."""
    base, settings = evidence.base, evidence.settings.pay
    if settings.productivity is not None and prices.assumed is None:
        raise Refusal.of("experience-economy/nothing-to-move", "plan.toml, experience.pay.productivity")
    cells, bases = pay_cells(evidence), bases_of(base.policy, base.inputs, base.year)
    changes, payrolls = [], []
    for label, names in tiers_sharing(evidence, lambda tier: tier.tables.salary_growth).items():
        if growth := base.policy.tiers[names[0]].tables.salary_growth:
            scale = Scale(growth, {sex: bases[names[0], sex] for sex in SEXES})
            own = cells.filter(col("tier").is_in(names)).with_columns(wp=col("we"))
            changes.append(_Group(evidence, prices, found, label, names, scale).study(own))
            payrolls.append(float(own.filter(weight="amount")["w"].sum()))
    if not changes:
        found.conclude(PAY, "No tier assumes any pay increase, so there is none to study.")
    elif PAY not in found.years:
        found.needs(PAY, "experience-economy/no-raises")
    return float(np.average(changes, weights=payrolls if any(payrolls) else None)) if changes else 0.0


@dataclass(frozen=True)
class _Group(PayFigures):
    """Tiers that share one scale."""

    names: list[str]
    scale: Scale

    def study(self, cells: pl.DataFrame) -> float:
        """Returns the change that is proposed in productivity."""
        settings = self.evidence.settings.pay
        kept = cells.filter(col("left_out").is_null())
        if is_few(fullest_year(kept)):
            kept = kept.clear()
        long = long_service(kept, settings)
        general = general_increases(kept, long).filter(weight=settings.weight).sort(YEAR)
        correction = self._merit(kept, long) if long is not None else None
        if settings.productivity is None:
            productivity = self._productivity(general) if settings.propose else 0.0
        else:
            productivity = to_step(settings.productivity - self._assumed_productivity(general, long), 1e-4)
        shift = self.prices.change + productivity
        if (correction or shift) and not self.scale.can_take(correction):
            self.note("experience-economy/scale-not-written")
            correction, productivity, shift = None, 0.0, 0.0
        is_changed = bool(correction or shift or productivity)
        if kept.height:
            kept = self.scale.with_proposed(kept, correction, shift)
            self.report(kept, long, is_changed)
        self.report_left_out(cells.filter(col("left_out").is_not_null()), kept)
        if is_changed:
            self._propose(correction, productivity)
        elif kept.height:
            self.found.conclude(PAY, f"The scale is kept{self._why_kept(general)}.")
        return productivity

    def _why_kept(self, general: pl.DataFrame) -> str:
        if not self.evidence.settings.pay.propose:
            return ", since the settings ask for no proposal"
        if sum(self.prices.surprise(year) is not None for year in general["exposure_year"]) < LEAST_YEARS:
            lacking = "past inflation" if general.height >= LEAST_YEARS else "pay and inflation"
            return f", but its general increase cannot be judged without {LEAST_YEARS} years of {lacking}"
        return ", since the evidence does not call for a change"

    def _merit(self, cells: pl.DataFrame, long: int) -> Correction | None:
        """A correction of the scale, if the gap is statistically significant and large enough to matter."""
        settings = self.evidence.settings.pay
        axis = settings.by or self.scale.axis
        fitted = graduated(
            banded(self.scale.as_tabulated(cells), axis, long).filter(weight=settings.weight), axis, long
        )
        if not fitted:
            self.note("experience-economy/too-few-bands", by=axis)
        if not (settings.propose and fitted and fitted.probability < 1 - self.evidence.settings.confidence):
            return None
        return fitted if fitted.career_effect > settings.tolerance else None

    def _productivity(self, general: pl.DataFrame) -> float:
        gaps = dict(general.select(YEAR, col("general") - col("general_assumed")).rows())
        real = [gap - more for year, gap in gaps.items() if (more := self.prices.surprise(year)) is not None]
        if gaps and len(real) < LEAST_YEARS:
            self.note(
                "experience-economy/too-few-years",
                figure="general increase",
                years=len(real),
                least=LEAST_YEARS,
            )
        return change_called_for([*gaps.values()], real, self.evidence.settings.confidence)

    def _assumed_productivity(self, general: pl.DataFrame, long: int | None) -> float:
        service = self.evidence.settings.pay.long_service
        if long == service:
            rates = general["general_assumed"].to_list()
        else:
            rates = [
                self.scale.at(sex, np.array([_LONG_SERVICE_AGE]), np.array([service]))[0] for sex in SEXES
            ]
        return fmean(rates) - (self.prices.assumed or 0.0)

    def _propose(self, correction: Correction | None, productivity: float) -> None:
        base = self.evidence.base
        file = file_path(base.policy, base.year, "salary_growth", self.names) + ".csv"
        value, rows = self.scale.rewritten(correction, self.prices.change, productivity, file)
        if rows is not None:
            self.found.rows[ExperienceTableFiles] += rows.with_columns(file=pl.lit(file)).to_dicts()
        moves = {"productivity": productivity, "inflation": self.prices.change}
        parts = [f"merit graduated by {correction.axis}"] if correction else []
        parts += [
            f"{what} {'up' if by > 0 else 'down'} {abs(by) * 100:.3g} points"
            for what, by in moves.items()
            if by
        ]
        words = " and ".join(filter(None, (", ".join(parts[:-1]), parts[-1])))
        assumption = PAY if correction or productivity else INFLATION
        self.found.propose(
            assumption, "tables.salary_growth", value, f"Pay increases with {words}.", self.names
        )
        self.found.changed.add(PAY)
        self.found.conclude(PAY, f"A scale with {words} is proposed for {self.found.named(self.label)}.")
