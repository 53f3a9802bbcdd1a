"""The settings that a tier's other terms, or its members, leave without effect."""

from collections.abc import Iterator

import polars as pl

from schemas.policy import Policy
from schemas.policy.valuation import Tier


def idle_settings(policy: Policy, census: pl.DataFrame) -> Iterator[tuple[str, str]]:
    """Each one's key, and why. A section's own `idle_keys` has those that it can tell by itself."""
    for name, tier in policy.tiers.items():
        yield from ((f"tiers.{name}.{key}", why) for key, why in _of_tier(name, tier, census))
    disabling = any(tier.tables.disability or tier.tables.duty_disability for tier in policy.tiers.values())
    if policy.valuation and policy.valuation.timing.disability and not disabling:
        yield "valuation.timing.disability", "no tier has disability rates"
    if policy.valuation and policy.valuation.improvement_year == "start":
        keys = (key for tier in policy.tiers.values() for key, _ in tier.tables.named())
        if not any(key.endswith(".improvement") for key in keys):
            yield "valuation.improvement_year", "no mortality table has an improvement scale"
        elif policy.plan.year_end in ("12-31", "01-01"):
            yield "valuation.improvement_year", "the plan year starts and ends in the same calendar year"


def _of_tier(name: str, tier: Tier, census: pl.DataFrame) -> Iterator[tuple[str, str]]:
    def has(members: pl.Expr) -> bool:
        return bool(census.select((members & (pl.col("tier") == name)).any()).item())

    tables, status = tier.tables, pl.col("status")
    deaths = {key: terms for key, terms in (("death", tier.death), ("duty_death", tier.duty_death)) if terms}
    has_spouses = tier.form.survivor_share or any(terms.spouses_pension for terms in deaths.values())
    disabling = tables.disability or tables.duty_disability
    if tables.retirement_early and not tier.early:
        yield "tables.retirement_early", "the tier has no `early`"
    if tier.spouses.married_share < 1 and not has_spouses:
        yield "spouses.married_share", "neither the tier's form nor its death benefit pays a spouse"
    for key, terms in deaths.items():
        if not (terms.with_refund or tier.refund):
            yield f"{key}.with_refund", "the tier has no `refund`"
    if tier.drop and not (tier.drop.increases or tier.cola):
        yield "drop.increases", "the tier has no `cola`"
    if tier.drop and not tables.drop and not has(pl.col("drop_end_date").is_not_null()):
        yield "drop", "there is no tables.drop, and no member is in it"
    survivors = (status == "beneficiary") | pl.col("form").eq_missing("joint_survivor")
    for key, can_come_to, drawing in (
        ("mortality_disabled", disabling and (tier.disability or tier.duty_disability), status == "disabled"),
        ("mortality_duty_disabled", disabling and tier.duty_disability, pl.col("disability_kind") == "duty"),
        ("mortality_beneficiary", has_spouses, survivors),
    ):
        if getattr(tables, key) and not can_come_to and not has(drawing):
            yield f"tables.{key}", "nobody draws such a pension, or can come to"
