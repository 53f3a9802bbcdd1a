"""The stage that sets out each tier's tables as they are applied, for a report to print."""

from collections import Counter
from collections.abc import Iterator

import numpy as np
import polars as pl

from schemas.inputs.census import Census
from schemas.inputs.decrements import DecrementRates
from schemas.policy.tables import Mortality, Rates
from schemas.policy.tier import Tier
from schemas.results.assumed_rates import AXES, AssumedRates
from transforms.liabilities.basis import SEXES, Basis, bases_of
from transforms.liabilities.grids import AGES, Array, Grid, MortalityTable
from transforms.liabilities.statuses import RULES
from transforms.stage import Stage
from transforms.step import Step

_SPANS = dict.fromkeys(AXES, np.arange(61)) | {"age": np.arange(15, 101)}
_OLDEST = 110
_STATUS_OF = {f"tables.{rules.mortality[0]}": status for status, rules in RULES.items()}


def _tables(tier: Tier) -> Iterator[tuple[str, Rates]]:
    """An improvement scale and a floor are already in their table's rates."""
    seen: Counter[str] = Counter()
    for key, table in tier.named_tables():
        if not key.endswith((".improvement", ".floor")):
            seen[key] += 1
            yield key if seen[key] == 1 else f"{key}[{seen[key]}]", table


def _mortality(table: MortalityTable, in_payment: bool) -> pl.DataFrame:
    """life expectancy = ½ + Σ P(living k more years), for one who is that age today"""
    ahead = AGES[:, None] <= AGES
    living = np.cumprod(np.where(ahead, 1 - table.rates, 1.0), axis=1) * ahead
    is_known = np.flip(np.logical_and.accumulate(np.flip(table.covered))) & in_payment
    rows = pl.DataFrame(
        {
            "age": AGES,
            "rate": table.rates.diagonal(),
            "life_expectancy": np.where(is_known, 0.5 + living.sum(axis=1), np.nan),
        }
    )
    return rows.filter(table.covered & (AGES <= _OLDEST)).fill_nan(None)


def _changing(rates: list[Array], axis: int) -> slice:
    """From the row before the first change along an axis, to the row of the last one."""
    others = tuple(other for other in range(len(AXES)) if other != axis)
    moves = np.flatnonzero(np.any([np.diff(one, axis=axis).any(axis=others) for one in rates], axis=0))
    return slice(moves[0] if AXES[axis] == "age" else 0, moves[-1] + 2) if len(moves) else slice(1)


def _laid_out(grids: list[Grid]) -> list[pl.DataFrame]:
    """Each sex's rates, on the same keys."""
    spans = [span if any(one.varies_by(axis) for one in grids) else span[:1] for axis, span in _SPANS.items()]
    keys = dict(zip(AXES, np.meshgrid(*spans, indexing="ij"), strict=True))
    rates = [np.broadcast_to(one.at(**keys), keys["age"].shape) for one in grids]
    kept = tuple(_changing(rates, axis) for axis in range(len(AXES)))
    varying = {axis: keys[axis][kept].ravel() for axis, part in zip(AXES, kept, strict=True) if part.stop > 1}
    frames = (pl.DataFrame({**varying, "rate": one[kept].ravel()}) for one in rates)
    return [frame if grid.covered.any() else frame.clear() for frame, grid in zip(frames, grids, strict=True)]


def _rates(bases: list[Basis], key: str, table: Rates) -> pl.DataFrame:
    if status := _STATUS_OF.get(key):
        men, women = (_mortality(basis.mortality(status), status != "active") for basis in bases)
    elif isinstance(table, Mortality):
        men, women = (_mortality(one.tables.mortality(table, None, one.sex, True), True) for one in bases)
    else:
        men, women = _laid_out([basis.grid(table) for basis in bases])
    if men.equals(women):
        return men
    return pl.concat([men.with_columns(sex=pl.lit("M")), women.with_columns(sex=pl.lit("F"))])


def _compute(step: Step) -> None:
    if Census not in step.inputs:
        return
    bases = bases_of(step.policy, step.inputs, step.year)
    frames = [
        _rates([bases[name, sex] for sex in SEXES], key, table).with_columns(
            tier=pl.lit(name), setting=pl.lit(key)
        )
        for name, tier in step.policy.tiers.items()
        for key, table in _tables(tier)
    ]
    if frames:
        step.put(AssumedRates, pl.concat(frames, how="diagonal"))


STAGE = Stage(
    "Rates as valued",
    _compute,
    lambda policy: policy.valuation is not None,
    optional=(Census, DecrementRates),
    writes=(AssumedRates,),
)
