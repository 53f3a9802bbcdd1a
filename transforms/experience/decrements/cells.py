"""The exposures, grouped once into cells whose members have one rate."""

import polars as pl

from schemas.policy import Policy
from schemas.policy.amounts import Eligibility
from schemas.policy.experience_rates import Decrement
from schemas.policy.tier import Tier
from transforms.experience.evidence import Evidence
from transforms.liabilities import eligibility
from transforms.liabilities.basis import MIDDLE
from transforms.liabilities.grids import LAST_AGE

col = pl.col
EXITS: dict[Decrement, tuple[str, str]] = {
    "retiree_mortality": ("retired", "death"),
    "disabled_mortality": ("disabled", "death"),
    "survivor_mortality": ("beneficiary", "death"),
    "active_mortality": ("active", "death"),
    "retirement": ("active", "retirement"),
    "termination": ("active", "termination"),
    "disability": ("active", "disability"),
}
"""Whom each decrement applies to, and their outcome if they leave by it."""
BAND = 5
"""The usual width of a band of ages or of service."""


def cells_of(evidence: Evidence) -> pl.DataFrame:
    """A row for each cell, outcome and `weight`, with its `people`, and Σ b as `size` and Σ b² as `squares`.

    Within a cell, eligibility is the same and rates are linear in service, so its mean `service` is exact.
    """
    active = col("status") == "active"
    service = pl.when(active).then(pl.coalesce("eligibility_service", "service")).fill_null(0.0)
    whole = (service + eligibility.NOISE).floor()
    past = [service - whole >= edge - eligibility.NOISE for edge in _edges(evidence.base.policy)]
    dollars = col("count") * col("amount").fill_null(0.0)
    cells = (
        evidence.exposures.lazy()
        .filter(
            col("excluded").is_null(),
            col("status").is_in({status for status, _ in EXITS.values()}),
            *(~named for named in evidence.groups_left_out().values()),
        )
        .group_by(
            *("exposure_year", "tier", "sex", "status", "outcome"),
            col("age").clip(0, LAST_AGE),
            on_duty=col("disability_kind").eq_missing("duty"),
            listed_dead=col("status_after").eq_missing("died"),
            whole_service=whole.cast(pl.Int64),
            part=pl.sum_horizontal(past),
        )
        .agg(
            people=col("lives").sum(),
            dollars=dollars.sum(),
            squares=(dollars * col("member_amount")).sum(),
            by_count=(col("lives") * service).sum(),
            by_amount=(dollars * service).sum(),
            least=service.min(),
        )
        .collect(engine="streaming")
        .with_columns(col("tier", "sex", "status", "outcome").cast(pl.String), col("age").cast(pl.Int64))
    )
    cells = cells.sort(cells.columns[: cells.columns.index("people")])  # Sums then add up in one order.
    weights = {"count": ("people", "people"), "amount": ("dollars", "squares")}
    return pl.concat(
        cells.with_columns(
            weight=pl.lit(weight),
            size=size,
            squares=squares,
            service=pl.when(col(size) > 0).then(col(f"by_{weight}") / col(size)).otherwise("least"),
        ).drop("dollars", "by_count", "by_amount", "least")
        for weight, (size, squares) in weights.items()
    )


def _edges(policy: Policy) -> list[float]:
    """The fractions of a year's service at which someone's eligibility can change."""
    lines = [line for tier in policy.tiers.values() for line in _conditions(tier)]
    thresholds = {0.0, *(one for line in lines for one in (line.service, line.age_plus_service))}
    return sorted({(one + moment) % 1 for one in thresholds for moment in (0.0, MIDDLE)} - {0.0})


def _conditions(tier: Tier) -> list[Eligibility]:
    groups = (line for group in tier.retirement_groups for line in group.when)
    others = [*((tier.drop and tier.drop.when) or []), *for_a_disability_pension(tier)]
    return [*(tier.unreduced or []), *tier.early, *groups, *others]


def for_a_disability_pension(tier: Tier) -> list[Eligibility]:
    """The service that it takes, if any. With less, a disabled member terminates, and a census shows that."""
    on_duty_only = tier.tables.duty_disability and not tier.tables.disability
    terms = [tier.disability, tier.duty_disability if on_duty_only else None]
    least = min((one.service for one in terms if one), default=0.0)
    return [Eligibility(age=0, service=least, age_plus_service=0)] if least else []
