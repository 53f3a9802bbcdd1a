"""The exposures, grouped once into cells whose members have one rate, and each decrement's share of them."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import polars as pl

from schemas.policy import Policy
from schemas.policy.amounts import Eligibility
from schemas.policy.experience import Experience
from schemas.policy.experience_rates import TABLE_KEYS, Decrement
from schemas.policy.tables import TierTables
from schemas.policy.tier import Tier
from transforms.experience.decrement_tables import GROUP, Assumed, keys_of
from transforms.experience.evidence import Evidence
from transforms.liabilities import eligibility
from transforms.liabilities.basis import MIDDLE, Basis
from transforms.liabilities.decrements import DECREMENTS
from transforms.liabilities.grids import LAST_AGE, Array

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
_STILL_THERE = ("stayed", "transfer")
_ADDED = ("other_rate", "unseen_rate")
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
    others = [*((tier.drop and tier.drop.when) or []), *_for_a_disability_pension(tier)]
    return [*(tier.unreduced or []), *tier.early, *groups, *others]


def _for_a_disability_pension(tier: Tier) -> list[Eligibility]:
    """The service that it takes, if any. With less, a disabled member terminates, and a census shows that."""
    on_duty_only = tier.tables.duty_disability and not tier.tables.disability
    terms = [tier.disability, tier.duty_disability if on_duty_only else None]
    least = min((one.service for one in terms if one), default=0.0)
    return [Eligibility(service=least)] if least else []


def exposed_to(
    decrement: Decrement, cells: pl.DataFrame, assumed: Assumed, terms: Experience, unseen: Sequence[int] = ()
) -> pl.DataFrame:
    """The cells in the decrement's status, with the columns of `credibility` and of `decrement_tables`.

    `setting` is null where the decrement does not apply, as retirement does not to the ineligible.
    In the years `unseen`, deaths in service look like terminations, and `unseen_rate` is what they add.
    `moved` are the exits that count a year of age and service later than they happened.
    """
    status, outcome = EXITS[decrement]
    cells = cells.filter(status=status).with_columns(left=col("outcome") == outcome, is_moved=False)
    cells = _with_tables(decrement, cells, assumed, unseen)
    if decrement == "retirement" and terms.retirements_before_eligibility == "next_year":
        is_moved = col("left") & col("setting").is_null()
        cells = cells.with_columns(
            col("service", "whole_service") + is_moved,
            (col("age") + is_moved).clip(0, LAST_AGE),
            is_moved=is_moved,
        )
        cells = _with_tables(decrement, cells, assumed, unseen)
    kept = dict.fromkeys((*_STILL_THERE, outcome), 1.0)
    if terms.other_exits == "as_valued" and status == "active":
        kept |= _as_valued(next(iter(assumed.bases.values())), outcome)
    cells = cells.with_columns(kept=col("outcome").replace_strict(kept, default=0.5, return_dtype=pl.Float64))
    part, left = col("kept"), col("left")
    cells = cells.with_columns(exposure=col("size") * part)
    if decrement != "retirement":  # Only its rates can change within a year of service other than in a line.
        cells = cells.with_columns(part=0)
    if outcome == "death":  # Its rates are by age, and it is shown in wide bands of service.
        cells = cells.with_columns(col("whole_service") // BAND * BAND)
    whole = col("exposure")
    return (
        cells.group_by(
            "exposure_year",
            "tier",
            "sex",
            "age",
            "whole_service",
            "part",
            "setting",
            "weight",
            maintain_order=True,
        )
        .agg(
            col("people", "exposure").sum(),
            (col("service", *_ADDED) * whole).sum(),
            years=(col("people") * part).sum(),
            squares=(col("squares") * part).sum(),
            actual=(col("size") * left).sum(),
            exits=(col("people") * left).sum(),
            moved=(col("people") * col("is_moved")).sum(),
        )
        .with_columns(
            pl.when(whole > 0).then(col(_ADDED) / whole).otherwise(0.0),
            service=pl.when(whole > 0).then(col("service") / whole).otherwise("whole_service"),
        )
    )


def _with_tables(
    decrement: Decrement, cells: pl.DataFrame, assumed: Assumed, unseen: Sequence[int]
) -> pl.DataFrame:
    """The cells with their `setting`, `other_rate` and `unseen_rate`."""
    keys = keys_of(cells) | {"on_duty": cells["on_duty"].to_numpy()}
    names, (other, dying) = _setting_names(assumed.policy), np.zeros((2, cells.height))
    settings = np.full(cells.height, names.index(TABLE_KEYS[decrement]))
    for basis, _, rows in assumed.parts(cells):
        own = {name: values[rows] for name, values in keys.items()}
        for setting, applies in _other_settings(decrement, basis, own):
            settings[rows[applies]] = names.index(setting)
        other[rows] = _other_rate(decrement, basis, own, assumed)
        if decrement == "termination" and unseen:
            dying[rows] = _dying(basis, own, assumed) * np.isin(own["exposure_year"], unseen)
    return cells.with_columns(
        setting=pl.Series(names).gather(settings), other_rate=pl.Series(other), unseen_rate=pl.Series(dying)
    )


def _dying(basis: Basis, keys: Mapping[str, Array], assumed: Assumed) -> Array:
    """The share of members who die in service, and would not have terminated."""
    ordinary, duty, leaving = (
        assumed.looked_up(basis, setting, keys)
        for setting in ("mortality_active", "duty_death", "termination")
    )
    return np.asarray((ordinary + duty) * (1 - leaving))


def _other_rate(
    decrement: Decrement, basis: Basis, keys: Mapping[str, Array], assumed: Assumed
) -> Array | float:
    """The part of a rate that a table other than the one studied gives."""

    def rate(setting: str) -> Array:
        return assumed.looked_up(basis, setting, keys)

    match decrement:
        case "active_mortality":
            return rate("duty_death")
        case "disability" if basis.tier.tables.disability:
            return rate("duty_disability")
        case "retirement":
            return np.asarray(
                rate("drop") * eligibility.may_enter_drop(basis.tier, *_at(basis, decrement, keys))
            )
    return 0.0


def _as_valued(basis: Basis, studied: str) -> dict[str, float]:
    """Those that act in the middle of the year do so together. At its start or end, they act in turn."""

    def turn(name: str) -> tuple[float, int]:
        moment = basis.moment_of(name)
        return moment, 0 if moment == MIDDLE else list(DECREMENTS).index(name)

    others = (name for name in DECREMENTS if name != studied)
    return {
        name: 0.5 if turn(name) == turn(studied) else float(turn(name) > turn(studied)) for name in others
    }


def _at(basis: Basis, decrement: str, keys: Mapping[str, Array]) -> tuple[Array, Array]:
    moment = basis.moment_of(decrement)
    return keys["age"] + moment, keys["service"] + moment


def _setting_names(policy: Policy) -> list[str | None]:
    most = max((len(tier.retirement_groups) for tier in policy.tiers.values()), default=0)
    return [None, *TierTables.model_fields, *(f"{GROUP}{number + 1}" for number in range(most))]


def _other_settings(
    decrement: Decrement, basis: Basis, keys: Mapping[str, Array]
) -> Iterator[tuple[str | None, Array]]:
    """Where a table other than the decrement's usual one applies, or none does, as in `rates_by_cause`.

    The last that is given for a cell is its own.
    """
    tier, tables = basis.tier, basis.tier.tables
    then = _at(basis, "disability" if decrement == "disability" else "retirement", keys)
    unreduced = eligibility.meets(tier.unreduced or [], *then)
    eligible = unreduced | eligibility.meets(tier.early, *then)
    stops = {"eligible": eligible, "unreduced": unreduced, "retired": np.zeros_like(eligible)}
    match decrement:
        case "disabled_mortality" if tables.mortality_duty_disabled:
            yield "mortality_duty_disabled", keys["on_duty"]
        case "termination":
            yield None, stops[tier.termination_until]
        case "disability":
            if tables.duty_disability and not tables.disability:
                yield "duty_disability", np.ones_like(eligible)
            yield None, stops[tier.disability_until]
            if needed := _for_a_disability_pension(tier):
                yield None, ~eligibility.meets(needed, *then)
        case "retirement":
            if tables.retirement_early:
                yield "retirement_early", ~unreduced
            for number, group in reversed(list(enumerate(tier.retirement_groups, 1))):
                yield f"{GROUP}{number}", eligibility.meets(group.when, *then)
            if tables.retirement_in_window:
                yield "retirement_in_window", eligibility.may_enter_drop(tier, *then)
            yield None, ~eligible
