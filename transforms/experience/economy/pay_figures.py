"""The published figures of the study of one pay scale."""

from dataclasses import dataclass
from statistics import fmean
from typing import Any

import polars as pl

from schemas.formats import percent
from schemas.results.experience_economy import PAY_GROUPINGS, ExperiencePay
from schemas.small_cells import is_few
from transforms.experience.economy.collected import Collected
from transforms.experience.economy.inflation import Prices
from transforms.experience.economy.means import yearly_mean
from transforms.experience.economy.pay import PAY, Band, general_increases, increases, merits
from transforms.experience.evidence import YEAR, Evidence
from transforms.experience.small_cells import with_bands, withheld

col = pl.col
_LEFT_OUT = {
    "no_pay": "Left out: no pay in one of the two years",
    "part_year": "Left out: short service, whose pay may be for part of a year",
    "near_cap": "Left out: pay near or above the tier's cap",
    "too_large": "Left out: a change too large to be a raise",
}
MOST_TOO_LARGE = 0.05
"""If more of the changes are too large to be raises, the rest may be wrong as well."""


def fullest_year(cells: pl.DataFrame) -> float:
    counts = cells.filter(weight="count").group_by(YEAR).agg(col("members").sum())
    return max(counts["members"], default=0.0)


def banded(cells: pl.DataFrame, grouping: str, long: int) -> pl.DataFrame:
    """The cells with their `band`. A small one joins the next, and a small sex or tier is left out."""
    people, nothing = col("members") * (col("weight") == "count"), pl.lit(None, pl.Int64)
    if grouping in ("all", "sex", "tier"):
        rows = cells.with_columns(band=pl.lit("all") if grouping == "all" else grouping)
        shown = withheld(rows, [], ["band"], people).filter(~col("withheld"))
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
class PayFigures:
    """Those of the tiers that `label` names."""

    evidence: Evidence
    prices: Prices
    found: Collected
    label: str

    def note(self, code: str, **parameters: Any) -> None:
        self.found.note(PAY, code, tiers=self.found.named(self.label), **parameters)

    def report(self, cells: pl.DataFrame, long: int | None, is_changed: bool) -> None:
        settings, rows = self.evidence.settings, list[dict[str, Any]]()
        for grouping in PAY_GROUPINGS:
            bands = banded(cells, grouping, settings.pay.long_service if long is None else long)
            of_merit = merits(bands, long)
            both = increases(bands).join(of_merit, ["band", "weight"], "left", maintain_order="left")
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
        words = f"Pay in {self.found.named(self.label)} rose {percent(whole['actual'])} a year"
        self.found.conclude(PAY, f"{words}, against {percent(whole['assumed'])} assumed.", years)
        if long is None:
            self.note("experience-economy/no-merit")
            return
        if long < settings.pay.long_service:
            self.note("experience-economy/shorter-service", service=long, wanted=settings.pay.long_service)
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
            self.note("experience-economy/no-inflation-for-pay", years=missing)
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

    def report_left_out(self, cells: pl.DataFrame, kept: pl.DataFrame) -> None:
        for reason, label in _LEFT_OUT.items():
            rows = cells.filter(left_out=reason)
            if not (members := float(rows.filter(weight="count")["members"].sum())):
                continue
            sums = rows.filter(weight=self.evidence.settings.pay.weight).select(col("w", "wr", "we").sum())
            w, actual, assumed = sums.row(0)
            has_mean = reason in ("part_year", "near_cap") and not is_few(fullest_year(rows))
            self.found.figure(
                *(PAY, f"left_out_{reason}", label, actual / w if has_mean else None),
                tiers=self.label,
                assumed=assumed / w if has_mean else None,
                member_years=members,
            )
            share = members / (members + float(kept.filter(weight="count")["members"].sum()))
            if reason == "too_large" and share > MOST_TOO_LARGE:
                self.note(
                    "experience-economy/many-wild-raises",
                    share=share,
                    ratio=self.evidence.settings.pay.largest_ratio,
                )
