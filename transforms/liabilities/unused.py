"""The settings that a tier's other terms, or its members, leave without effect."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from schemas.findings import Finding
from schemas.policy import Policy
from schemas.policy.core import FIRST_YEAR, LAST_YEAR
from schemas.policy.unused import unused_setting
from schemas.policy.valuation import Tier
from transforms.liabilities.basis import SEXES, Bases
from transforms.liabilities.career import Actives, working_ages
from transforms.liabilities.eligibility import years_to_retirement
from transforms.liabilities.grids import AGES, Array
from transforms.liabilities.members import in_parts

_NOT_A_BLEND = "the tables before it have every rate that is needed, and a list is not a blend"


def unused_settings(policy: Policy, census: pl.DataFrame) -> Iterator[Finding]:
    """A section's own `unused_keys` has those that it can tell by itself."""
    for name, tier in policy.tiers.items():
        yield from (unused_setting(f"tiers.{name}.{key}", why) for key, why in _of_tier(name, tier, census))
    disabling = any(tier.tables.disability or tier.tables.duty_disability for tier in policy.tiers.values())
    if policy.valuation and policy.valuation.timing.disability and not disabling:
        yield unused_setting("valuation.timing.disability", "no tier has disability rates")
    if policy.valuation and policy.valuation.improvement_year == "start":
        keys = (key for tier in policy.tiers.values() for key, _ in tier.tables.named())
        if not any(key.endswith(".improvement") for key in keys):
            yield unused_setting("valuation.improvement_year", "no mortality table has an improvement scale")
        elif policy.plan.year_end in ("12-31", "01-01"):
            yield unused_setting(
                "valuation.improvement_year", "the plan year starts and ends in the same calendar year"
            )


def unused_tables(bases: Bases, census: pl.DataFrame) -> Iterator[Finding]:
    """The joined tables that give no rate, since earlier ones have every key that is looked up."""
    for name, tier in {name: basis.tier for (name, _), basis in bases.items()}.items():
        for key, rates in tier.named_tables():
            sources = {sex: rates.for_sex(sex) for sex in SEXES}
            if all(len(source.table or []) == 1 for source in sources.values()):
                continue
            keys = _looked_up(bases, name, census, key)
            used: dict[tuple[int, float | str], bool] = {}
            for sex, source in sources.items() if keys else ():
                pieces, taken = bases[name, sex].tables.pieces(source, sex), np.zeros((), dtype=bool)
                for place, piece in zip(enumerate(source.table or []), pieces, strict=True):
                    gives = piece.covers(**keys)
                    if piece is pieces[-1] and piece.rates.shape != pieces[0].rates.shape:
                        gives = np.array(piece.covered.any())  # Its nearest row serves where none has a key.
                    used[place], taken = used.get(place) or bool((gives & ~taken).any()), taken | gives
            for (index, table), is_used in used.items():
                if index and not is_used:
                    yield unused_setting(f"tiers.{name}.{key}, {table}", _NOT_A_BLEND)


def _looked_up(bases: Bases, tier: str, census: pl.DataFrame, key: str) -> dict[str, Array]:
    """The keys at which a table may be read: for mortality any, and else those of its actives' careers."""
    if key.startswith("tables.mortality"):
        return {"age": AGES[:, None], "calendar_year": np.arange(FIRST_YEAR, LAST_YEAR)}
    parts = in_parts(census.filter(tier=tier, status="active"), bases)
    if not (careers := [working_ages(basis, Actives.of(members)) for basis, _, members in parts]):
        return {}
    ages = np.unique(np.concatenate(careers))[:, None]
    service = np.minimum(AGES, ages - ages[0])
    wait = years_to_retirement(bases[tier, SEXES[0]].tier, ages, service)
    return {"age": ages, "service": service, "years_to_retirement": wait}


def _of_tier(name: str, tier: Tier, census: pl.DataFrame) -> Iterator[tuple[str, str]]:
    """Each unused key, with why."""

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
