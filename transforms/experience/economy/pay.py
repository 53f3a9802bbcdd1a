"""Pay increases: the members who show them, and their means and merit parts in any grouping."""

from dataclasses import dataclass
from typing import Any

import polars as pl

from schemas.policy.experience_economy import PayStudy
from transforms.experience.economy.means import Estimate, with_error
from transforms.experience.evidence import YEAR, Evidence
from transforms.liabilities.eligibility import NOISE

col = pl.col
PAY = "pay"
WEIGHTS = ("count", "amount")
NEAR_CAP = 0.9
"""Pay from this share of the tier's cap up may be reported at the cap, a year later if not at once."""
LEAST_LONG = 20
"""The long-service members that a year needs, to show its general increase."""

_CELL = ("tier", "sex", "exposure_year", "age", "service")


def pay_cells(evidence: Evidence) -> pl.DataFrame:
    """Sums over those who stayed active, for each `weight` w, by cell and by any reason to be `left_out`.

    With r a member's increase: `w` = Σw, `wr` = Σwr, `ww` = Σw², `wwr` = Σw²r and `wwrr` = Σw²r². `we` is
    Σw × the assumed increase, and `ws` is Σw × exact service.
    """
    service, rise, count = col("eligibility_service"), col("amount_after") / col("amount") - 1, col("count")
    sums = {"members": col("lives").sum()}
    for weight, each in zip(WEIGHTS, (col("lives") / count, col("amount")), strict=True):
        w, ww = count * each, count * each**2
        terms = {"w": w, "wr": w * rise, "ww": ww, "wwr": ww * rise, "wwrr": ww * rise**2}
        terms |= {"we": w * col("assumed_pay_growth"), "ws": w * service}
        sums |= {f"{name} {weight}": term.sum() for name, term in terms.items()}
    cells = (
        evidence.exposures_for(PAY)
        .filter(
            col("outcome") == "stayed", col("status") == "active", col("assumed_pay_growth").is_not_null()
        )
        .group_by(*_CELL[:-1], service=(service + NOISE).floor().cast(pl.Int64), left_out=_left_out(evidence))
        .agg(**sums)
        .with_columns(col("tier", "sex").cast(pl.String), col("age", "exposure_year").cast(pl.Int64))
        .sort(*_CELL, "left_out")
        .collect(engine="streaming")
    )
    return pl.concat(
        cells.select(
            *_CELL,
            "left_out",
            "members",
            *(col(f"{name} {weight}").alias(name) for name in terms),
            weight=pl.lit(weight),
        )
        for weight in WEIGHTS
    )


def _left_out(evidence: Evidence) -> pl.Expr:
    """The cap is tested on the first year's pay alone, since a test of the second's would drop big raises."""
    policy, settings = evidence.base.policy, evidence.settings.pay
    near_cap, coming = pl.lit(False), YEAR - 1 + (policy.plan.coming_year(2000) - 2000)
    pay = col("member_amount" if policy.valuation and policy.valuation.combine_service else "amount")
    for name, tier in policy.tiers.items():
        if cap := tier.salary_cap:
            growth = 1 + cap.yearly_growth(policy.assumptions.inflation)
            near_cap |= (col("tier") == name) & (pay >= NEAR_CAP * cap.amount * growth ** (coming - cap.year))
    ratio = col("amount_after") / col("amount")
    reasons = {
        "no_pay": ~((col("amount") > 0) & (col("amount_after") > 0)).fill_null(False),
        "part_year": col("eligibility_service") + NOISE < settings.least_service,
        "near_cap": near_cap,
        "too_large": ~ratio.is_between(1 / settings.largest_ratio, settings.largest_ratio),
    }
    kind = pl.Enum(list(reasons))
    return pl.coalesce(pl.when(applies).then(pl.lit(name, kind)) for name, applies in reasons.items())


def long_service(cells: pl.DataFrame, settings: PayStudy) -> int | None:
    """The service from which members show the general increase: `long_service`, or less if too few have it.

    It is None if that would leave nobody with less. A year with very few members has no say.
    """
    counts = cells.filter(weight="count").filter(col("members").sum().over(YEAR) >= 2 * LEAST_LONG)
    reached = counts.sort("service", descending=True).filter(
        col("members").cum_sum().over(YEAR) >= LEAST_LONG
    )
    longest = reached.group_by(YEAR).agg(col("service").max())["service"].to_list()
    least = min([settings.long_service, *longest])
    return least if longest and (cells["service"] < least).any() else None


def general_increases(cells: pl.DataFrame, long: int | None) -> pl.DataFrame:
    """For each weight and year: the `general` increase of long-service members, its variance, and the same
    on the current and any proposed assumption."""
    general = col("wr").sum() / col("w").sum()
    return (
        cells.filter(col("service") >= long if long is not None else False)
        .group_by("weight", "exposure_year", maintain_order=True)
        .agg(
            general=general,
            general_variance=_squares(general) / col("w").sum() ** 2 * _unbiased(col("members").sum()),
            general_assumed=col("we").sum() / col("w").sum(),
            general_proposed=col("wp").sum() / col("w").sum(),
            long_weight=col("w").sum(),
            long_members=col("members").sum(),
        )
        .filter(col("long_members") >= LEAST_LONG - 1e-6)
    )


def _squares(about: pl.Expr) -> pl.Expr:
    """Σw²(r − about)²"""
    return (col("wwrr") - 2 * about * col("wwr") + about**2 * col("ww")).sum().clip(0)


def _unbiased(members: pl.Expr) -> pl.Expr:
    return members / (members - 1).clip(1)


def increases(cells: pl.DataFrame) -> pl.DataFrame:
    """For each weight and `band`: the mean increases, and the `variance` of the actual one.

    actual = Σwr / Σw; variance = Σw²(r − actual)² / (Σw)² × n / (n − 1)
    """
    w = col("w").sum()
    actual = col("wr").sum() / w
    return cells.group_by("band", "weight", maintain_order=True).agg(
        col("band_from", "band_to").first(),
        member_years=col("members").sum(),
        actual=actual,
        variance=_squares(actual) / w**2 * _unbiased(col("members").sum()),
        assumed=col("we").sum() / w,
        proposed=col("wp").sum() / w,
    )


def merits(cells: pl.DataFrame, long: int | None) -> pl.DataFrame:
    """For each weight and `band`: the increases less each year's general one, and their variance.

    `own_variance` is the band's own. `merit_variance` adds that of each year's general increase times the
    square of the year's share of the band, less twice the covariance that comes of members who are in both.
    """
    rows = cells.join(general_increases(cells, long), ["weight", "exposure_year"], maintain_order="left")
    band, general, w = ("band", "weight"), col("general"), col("w").sum()
    rows = rows.with_columns(
        merit=((col("wr") - general * col("w")).sum() / w).over(band),
        year_share=w.over(*band, YEAR) / w.over(band),
    )
    own = _squares(general + col("merit")) / w**2 * _unbiased(col("members").sum())
    in_year = col("year_share") * col("w") * col("general_variance")
    in_both = (col("wwrr") - 2 * general * col("wwr") + general**2 * col("ww")) * (
        col("service") >= (long or 0)
    )
    shared = (in_both * col("year_share") / col("long_weight") * _unbiased(col("long_members"))).sum() / w
    return rows.group_by(band, maintain_order=True).agg(
        merit_members=col("members").sum(),
        actual_merit=col("merit").first(),
        own_variance=own,
        merit_variance=(own + in_year.sum() / w - 2 * shared).clip(0),
        assumed_merit=(col("we") - col("general_assumed") * col("w")).sum() / w,
        proposed_merit=(col("wp") - col("general_proposed") * col("w")).sum() / w,
        squared_shares=col("ww").sum() / w**2,
    )


@dataclass(frozen=True)
class Band:
    """A row of `increases`, with that of `merits` where there is one."""

    row: dict[str, Any]
    confidence: float

    @property
    def actual(self) -> Estimate:
        return with_error(self.row["actual"], self.row["variance"], self.row["member_years"], self.confidence)

    @property
    def merit(self) -> Estimate | None:
        if self.row.get("actual_merit") is None:
            return None
        row = self.row
        return with_error(row["actual_merit"], row["merit_variance"], row["merit_members"], self.confidence)
