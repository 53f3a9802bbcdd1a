"""Which cells are exposed to a decrement, for how much of the year, and at which of the tier's tables."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import polars as pl

from schemas.policy import Policy
from schemas.policy.experience import Experience
from schemas.policy.experience_rates import TABLE_KEYS, Decrement
from schemas.policy.tables import TierTables
from transforms.experience.decrements.cells import BAND, EXITS, for_a_disability_pension
from transforms.experience.decrements.tables import GROUP, Assumed, keys_of
from transforms.liabilities import eligibility
from transforms.liabilities.basis import MIDDLE, Basis
from transforms.liabilities.decrements import DECREMENTS
from transforms.liabilities.grids import LAST_AGE, Array

col = pl.col
_STILL_THERE = ("stayed", "transfer")
_ADDED = ("other_rate", "unseen_rate")


def exposed_to(
    decrement: Decrement, cells: pl.DataFrame, assumed: Assumed, terms: Experience, unseen: Sequence[int] = ()
) -> pl.DataFrame:
    """The cells in the decrement's status, with the columns of `credibility` and of `tables`.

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
            if needed := for_a_disability_pension(tier):
                yield None, ~eligibility.meets(needed, *then)
        case "retirement":
            if tables.retirement_early:
                yield "retirement_early", ~unreduced
            for number, group in reversed(list(enumerate(tier.retirement_groups, 1))):
                yield f"{GROUP}{number}", eligibility.meets(group.when, *then)
            if tables.retirement_in_window:
                yield "retirement_in_window", eligibility.may_enter_drop(tier, *then)
            yield None, ~eligible
