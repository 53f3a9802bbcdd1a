"""The exposures, grouped once into cells whose members have one rate, and each decrement's share of them."""

from collections.abc import Mapping

import numpy as np
import polars as pl

from schemas.policy import Policy
from schemas.policy.amounts import Eligibility
from schemas.policy.experience_rates import TABLE_KEYS, Decrement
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
_ON_TOP = {"active_mortality": "duty_death", "retirement": "drop", "disability": "duty_disability"}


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
        ).drop("dollars", "by_count", "by_amount", "least", "part")
        for weight, (size, squares) in weights.items()
    )


def _edges(policy: Policy) -> list[float]:
    """The fractions of a year's service at which someone's eligibility can change."""
    lines = [line for tier in policy.tiers.values() for line in _conditions(tier)]
    thresholds = {0.0, *(one for line in lines for one in (line.service, line.age_plus_service))}
    return sorted({(one + moment) % 1 for one in thresholds for moment in (0.0, MIDDLE)} - {0.0})


def _conditions(tier: Tier) -> list[Eligibility]:
    groups = (line for group in tier.retirement_groups for line in group.when)
    return [*(tier.unreduced or []), *tier.early, *groups, *((tier.drop and tier.drop.when) or [])]


def exposed_to(decrement: Decrement, cells: pl.DataFrame, assumed: Assumed, other_exits: str) -> pl.DataFrame:
    """The cells in the decrement's status, with the columns of `credibility` and of `decrement_tables`.

    `setting` is null where the decrement does not apply, as retirement does not to the ineligible.
    """
    status, outcome = EXITS[decrement]
    cells = cells.filter(status=status)
    keys = keys_of(cells) | {"on_duty": cells["on_duty"].to_numpy()}
    settings, other = np.full(cells.height, "", dtype=object), np.zeros(cells.height)
    for basis, _, rows in assumed.parts(cells):
        own = {name: values[rows] for name, values in keys.items()}
        settings[rows] = _settings(decrement, basis, own)
        if top := _ON_TOP.get(decrement):
            applies = settings[rows] != top
            if top == "drop":
                applies = eligibility.may_enter_drop(basis.tier, *_at(basis, "retirement", own))
            other[rows] = assumed.looked_up(basis, top, own) * applies
    kept = dict.fromkeys((*_STILL_THERE, outcome), 1.0)
    if other_exits == "as_valued" and status == "active":
        kept |= _as_valued(next(iter(assumed.bases.values())), outcome)
    part = col("outcome").replace_strict(kept, default=0.5, return_dtype=pl.Float64)
    left = col("outcome") == outcome
    return cells.with_columns(
        setting=pl.Series(settings.tolist(), dtype=pl.String).replace("", None),
        other_rate=pl.Series(other),
        exposure=col("size") * part,
        years=col("people") * part,
        squares=col("squares") * part,
        actual=col("size") * left,
        exits=col("people") * left,
    )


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


def _settings(decrement: Decrement, basis: Basis, keys: Mapping[str, Array]) -> Array:
    """Which table gives each cell's rate, as `rates_by_cause` chooses it. It is "" where none applies."""
    tier, tables, key = basis.tier, basis.tier.tables, TABLE_KEYS[decrement]
    then = _at(basis, "disability" if decrement == "disability" else "retirement", keys)
    unreduced = eligibility.meets(tier.unreduced or [], *then)
    eligible = unreduced | eligibility.meets(tier.early, *then)
    stops = {"eligible": eligible, "unreduced": unreduced, "retired": np.zeros_like(eligible)}
    found = np.full(len(eligible), key, dtype=object)
    match decrement:
        case "disabled_mortality" if tables.mortality_duty_disabled:
            found[keys["on_duty"]] = "mortality_duty_disabled"
        case "termination":
            found[stops[tier.termination_until]] = ""
        case "disability":
            if tables.duty_disability and not tables.disability:
                found[:] = "duty_disability"
            found[stops[tier.disability_until]] = ""
        case "retirement":
            if tables.retirement_early:
                found[~unreduced] = "retirement_early"
            for number, group in reversed(list(enumerate(tier.retirement_groups, 1))):
                found[eligibility.meets(group.when, *then)] = f"{GROUP}{number}"
            if tables.retirement_in_window:
                found[eligibility.may_enter_drop(tier, *then)] = "retirement_in_window"
            found[~eligible] = ""
    return found
