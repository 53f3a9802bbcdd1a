"""The study of each pay scale: its merit and general increases, and what to propose."""

import re
from dataclasses import dataclass
from statistics import fmean

import numpy as np
import polars as pl

from schemas.errors import Refusal
from schemas.findings import Finding
from schemas.formats import percent, set_rate
from schemas.results.experience_economy import PAY_GROUPINGS, ExperiencePay
from schemas.results.experience_proposals import ExperienceTableFiles
from schemas.small_cells import is_few
from transforms.experience.evidence import YEAR, Evidence
from transforms.experience.figures import Collected, tiers_sharing
from transforms.experience.inflation import INFLATION, Prices
from transforms.experience.means import LEAST_YEARS, change_called_for, to_step, yearly_mean
from transforms.experience.pay import PAY, Band, general_increases, increases, long_service, merits, pay_cells
from transforms.experience.pay_scale import Correction, Scale, graduated, position
from transforms.experience.small_cells import with_bands, withheld
from transforms.liabilities.basis import SEXES, bases_of

col = pl.col
_LEFT_OUT = {
    "no_pay": "Left out: no pay in one of the two years",
    "part_year": "Left out: short service, whose pay may be for part of a year",
    "near_cap": "Left out: pay near or above the tier's cap",
    "too_large": "Left out: a change too large to be a raise",
}
MOST_TOO_LARGE = 0.05
"""If more of the changes are too large to be raises, the rest may be wrong as well."""
_LONG_SERVICE_AGE = 55
"""Where no member shows it, a table by age is read at this age for the long-service increase."""


def study_pay(evidence: Evidence, prices: Prices, found: Collected) -> float:
    """Returns the proposed change in productivity, averaged over the scales by pay."""
    base, settings = evidence.base, evidence.settings.pay
    if settings.productivity is not None and prices.assumed is None:
        raise Refusal.of("experience-economy/nothing-to-move", "plan.toml, experience.pay.productivity")
    cells, bases = pay_cells(evidence), bases_of(base.policy, base.inputs, base.year)
    changes, payrolls = [], []
    for label, names in tiers_sharing(base.policy, lambda tier: tier.tables.salary_growth).items():
        if growth := base.policy.tiers[names[0]].tables.salary_growth:
            scale = Scale(growth, {sex: bases[names[0], sex] for sex in SEXES})
            own = cells.filter(col("tier").is_in(names)).with_columns(wp=col("we"))
            changes.append(_Group(evidence, prices, found, label, names, scale).study(own))
            payrolls.append(float(own.filter(weight="amount")["w"].sum()))
    if PAY not in found.years:
        found.note(Finding.of("experience-economy/no-raises", assumption=PAY), True)
    return float(np.average(changes, weights=payrolls if any(payrolls) else None)) if changes else 0.0


def _fullest_year(cells: pl.DataFrame) -> float:
    counts = cells.filter(weight="count").group_by(YEAR).agg(col("members").sum())
    return max(counts["members"], default=0.0)


def _banded(cells: pl.DataFrame, grouping: str, long: int) -> pl.DataFrame:
    """The cells with their `band`. A small one joins the next, and a small sex or tier is left out."""
    people, nothing = col("members") * (col("weight") == "count"), pl.lit(None, pl.Int64)
    if grouping in ("all", "sex", "tier"):
        rows = cells.with_columns(band=pl.lit("all") if grouping == "all" else grouping)
        shown = withheld(rows, [], ["band"], people).filter(~col("hide_all"))
        return rows.join(shown, "band", "semi", maintain_order="left").with_columns(
            band_from=nothing, band_to=nothing
        )
    along = {"service": col("service").clip(upper_bound=long), "age": col("age"), "year": YEAR}[grouping]
    rows = with_bands(cells.with_columns(along=along), [], "along", people).drop_nulls("band_from")
    first, last = col("band_from"), col("band_to")
    band = (
        pl.when((last == long) & (grouping == "service"))
        .then(pl.format("{} or more", first))
        .when(first == last)
        .then(first.cast(pl.String))
        .otherwise(pl.format("{} to {}", first, last))
    )
    return rows.with_columns(band=band).sort("band_from", maintain_order=True)


@dataclass(frozen=True)
class _Group:
    """Tiers that share one scale."""

    evidence: Evidence
    prices: Prices
    found: Collected
    label: str
    names: list[str]
    scale: Scale

    def study(self, cells: pl.DataFrame) -> float:
        """Returns the change that is proposed in productivity."""
        settings = self.evidence.settings.pay
        kept = cells.filter(col("left_out").is_null())
        if is_few(_fullest_year(kept)):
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
            self._note("scale-not-written")
            correction, productivity, shift = None, 0.0, 0.0
        is_changed = bool(correction or shift or productivity)
        if kept.height:
            kept = self._with_proposed(kept, correction, shift)
            self._report(kept, long, is_changed)
        self._report_left_out(cells.filter(col("left_out").is_not_null()), kept)
        if is_changed:
            self._propose(correction, productivity)
        return productivity

    def _note(self, code: str, **parameters: object) -> None:
        named = {"assumption": PAY, "tiers": self.label, **parameters}
        self.found.note(Finding.of(f"experience-economy/{code}", **named))  # type: ignore[arg-type]

    def _merit(self, cells: pl.DataFrame, long: int) -> Correction | None:
        """A correction of the scale, if the gap is too large for chance and large enough to matter."""
        settings = self.evidence.settings.pay
        axis = settings.by or self.scale.axis
        fitted = graduated(_banded(cells, axis, long).filter(weight=settings.weight), axis, long)
        if not (settings.propose and fitted and fitted.probability < 1 - self.evidence.settings.confidence):
            return None
        return fitted if fitted.career_effect > settings.tolerance else None

    def _productivity(self, general: pl.DataFrame) -> float:
        gaps = dict(general.select(YEAR, col("general") - col("general_assumed")).rows())
        real = [gap - more for year, gap in gaps.items() if (more := self.prices.surprise(year)) is not None]
        if gaps and len(real) < LEAST_YEARS:
            self._note("too-few-years", figure="general increase", years=len(real), least=LEAST_YEARS)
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

    def _with_proposed(
        self, cells: pl.DataFrame, correction: Correction | None, shift: float
    ) -> pl.DataFrame:
        total = (cells["we"] / cells["w"]).to_numpy()
        if correction:
            total = total + correction.at(cells.select(position(correction.axis)).to_series().to_numpy())
        return cells.with_columns(wp=col("w") * self.scale.moved(total, shift))

    def _report(self, cells: pl.DataFrame, long: int | None, is_changed: bool) -> None:
        settings, rows = self.evidence.settings, []
        for grouping in PAY_GROUPINGS:
            banded = _banded(cells, grouping, settings.pay.long_service if long is None else long)
            of_merit = merits(banded, long)
            both = increases(banded).join(of_merit, ["band", "weight"], "left", maintain_order="left")
            for row in both.iter_rows(named=True):
                band = Band(row, settings.confidence)
                row |= {
                    "tiers": self.label,
                    "grouping": grouping,
                    "low": band.actual.low,
                    "high": band.actual.high,
                }
                row["actual_to_expected"] = row["actual"] / row["assumed"] if row["assumed"] > 0 else None
                if band.merit:
                    row |= {"merit_low": band.merit.low, "merit_high": band.merit.high}
                rows.append(row if is_changed else row | {"proposed": None, "proposed_merit": None})
        self.found.rows[ExperiencePay] += rows
        whole = next(row for row in rows if (row["grouping"], row["weight"]) == ("all", settings.pay.weight))
        band, years = Band(whole, settings.confidence), cells["exposure_year"].unique().to_list()
        shown = {name: whole[name] for name in ("tiers", "assumed", "proposed", "member_years")}
        self.found.figure(PAY, "increase", "Pay increase", band.actual, years=len(years), **shown)
        words = f"Pay in {self.label} rose {percent(whole['actual'])} a year"
        self.found.conclude(PAY, f"{words}, against {percent(whole['assumed'])} assumed.", years)
        if long is None:
            self._note("no-merit")
            return
        if long < settings.pay.long_service:
            self._note("shorter-service", service=long, wanted=settings.pay.long_service)
        shown |= {
            "assumed": whole["assumed_merit"],
            "proposed": whole["proposed_merit"],
            "member_years": None,
        }
        self.found.figure(PAY, "merit", "Of that, merit", band.merit, **shown)
        general = general_increases(cells, long).filter(weight=settings.pay.weight).sort(YEAR)
        self._report_general(general, long, is_changed)

    def _report_general(self, general: pl.DataFrame, long: int, is_changed: bool) -> None:
        """The general increase is inflation and productivity. Its interval comes from the years' spread."""
        found, prices, confidence = self.found, self.prices, self.evidence.settings.confidence
        actual, assumed, proposed = (
            dict(general.select(YEAR, name).rows())
            for name in ("general", "general_assumed", "general_proposed")
        )
        label = f"General increase, of those with {long} or more years of service"
        parts = [("long_service_increase", label, actual, assumed, proposed)]
        if years := [year for year in actual if year in prices.history]:
            now = None if prices.assumed is None else dict.fromkeys(years, prices.assumed)
            then = None if now is None else {year: rate + prices.change for year, rate in now.items()}
            each = ({year: prices.history[year] for year in years}, now or {}, then or {})
            real = (
                {year: total[year] - rate for year, rate in part.items()}
                for total, part in zip((actual, assumed, proposed), each, strict=True)
            )
            parts += [("inflation", "Mean inflation in those years", *each)]
            parts += [("productivity", "Productivity: the general increase less inflation", *real)]  # type: ignore[list-item]
        if missing := [year for year in actual if year not in years]:
            self._note("no-inflation-for-pay", years=missing)
        for measure, label, happened, current, new in parts:
            if measure != "inflation":
                found.series(PAY, measure, label, happened, current, self.label)
            found.figure(
                *(PAY, measure, label, yearly_mean([*happened.values()], confidence)),
                tiers=self.label,
                years=len(happened),
                assumed=fmean(current.values()) if current else None,
                proposed=fmean(new.values()) if new and is_changed else None,
            )

    def _report_left_out(self, cells: pl.DataFrame, kept: pl.DataFrame) -> None:
        for reason, label in _LEFT_OUT.items():
            rows = cells.filter(left_out=reason)
            if not (members := float(rows.filter(weight="count")["members"].sum())):
                continue
            sums = rows.filter(weight=self.evidence.settings.pay.weight).select(col("w", "wr", "we").sum())
            w, actual, assumed = sums.row(0)
            has_mean = reason in ("part_year", "near_cap") and not is_few(_fullest_year(rows))
            self.found.figure(
                *(PAY, f"left_out_{reason}", label, actual / w if has_mean else None),
                tiers=self.label,
                assumed=assumed / w if has_mean else None,
                member_years=members,
            )
            share = members / (members + float(kept.filter(weight="count")["members"].sum()))
            if reason == "too_large" and share > MOST_TOO_LARGE:
                self._note("many-wild-raises", share=share, ratio=self.evidence.settings.pay.largest_ratio)

    def _propose(self, correction: Correction | None, productivity: float) -> None:
        name = re.sub(r"[^a-z0-9]+", "-", self.names[0].lower()).strip("-")
        file = f"tables/experience-{self.evidence.base.year}/salary-growth-{name}.csv"
        if any(row["file"] == file for row in self.found.rows[ExperienceTableFiles]):
            file = file.replace(
                ".csv", f"-{list(self.evidence.base.policy.tiers).index(self.names[0]) + 1}.csv"
            )
        value, rows = self.scale.rewritten(correction, self.prices.change, productivity, file)
        if rows is not None:
            self.found.rows[ExperienceTableFiles] += rows.with_columns(file=pl.lit(file)).to_dicts()
        moves = {"productivity": productivity, "inflation": self.prices.change}
        parts = [f"merit graduated by {correction.axis}"] if correction else []
        parts += [
            f"{what} {'up' if by > 0 else 'down'} {set_rate(abs(by))}" for what, by in moves.items() if by
        ]
        words = " and ".join(filter(None, (", ".join(parts[:-1]), parts[-1])))
        assumption = PAY if correction or productivity else INFLATION
        self.found.propose(
            assumption, "tables.salary_growth", value, f"Pay increases with {words}.", self.names
        )
        self.found.changed.add(PAY)
        self.found.conclude(PAY, f"A scale with {words} is proposed for {self.label}.")
