"""A graduated merit scale, and the `salary_growth` that has it."""

from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import Any, Literal

import numpy as np
import polars as pl
from scipy.special import chdtrc

from schemas.policy.tables import PayGrowth
from transforms.experience.economy.pay import merits
from transforms.experience.table_files import written
from transforms.liabilities.basis import SEXES, Basis
from transforms.liabilities.grids import Array, Grid

Axis = Literal["service", "age"]

_SMOOTHINGS = np.logspace(-3, 6, 37)
_READ_AT = {"service": "read_at", "age": "age"}
_PRIOR_MEMBERS = 30
"""A band's low variance is weighted against the pooled one, as if that had this many members."""
_UNWRITABLE = ("years_to_retirement", "years_eligible")
_EVERYWHERE = dict(zip(("age", "service"), np.meshgrid(np.arange(121), np.arange(101)), strict=True))


@dataclass(frozen=True)
class Correction:
    """What is added to the current increase at each whole service or age, and level beyond the ends."""

    axis: Axis
    keys: Array
    added: Array
    probability: float
    """That the merit increases would be this far from the current scale, if it were right."""

    def at(self, keys: Array) -> Array:
        return np.asarray(np.interp(keys, self.keys, self.added))

    def of(self, cells: pl.DataFrame) -> Array:
        return self.at(cells[_READ_AT[self.axis]].to_numpy())

    @property
    def career_effect(self) -> float:
        """The most by which it changes the ratio of a member's pay at two points of a career."""
        return float(np.expm1(np.ptp(np.cumsum([0.0, *self.added]))))


def graduated(cells: pl.DataFrame, axis: Axis, long: int) -> Correction | None:
    """Whittaker-Henderson graduation of u, each band's actual merit less that of the current scale.

    `cells` come from `Scale.as_tabulated`, and have one weight.

        g = (BᵀWB + hKᵀK)⁻¹BᵀWu

    W is the inverse variances, and K second differences. B reads a table as the band's members do, between
    its rows. h has the greatest restricted likelihood. By service, g is 0 from `long` on.
    """
    bands = merits(cells, long)
    if bands.height < 3:
        return None
    gaps = (bands["actual_merit"] - bands["assumed_merit"]).to_numpy()
    weights = 1 / _variances(bands)
    apart = float(weights @ (gaps - np.average(gaps, weights=weights)) ** 2)
    gaps = (bands["actual_merit"] - bands["proposed_merit"]).to_numpy()
    values = cells[axis].to_numpy()
    keys = np.arange(values.min(), (long if axis == "service" else values.max()) + 1)
    reads = np.stack([_reading(cells.filter(band=band), axis, keys) for band in bands["band"]])
    differences = np.diff(np.eye(len(keys)), 2, axis=0)
    free = slice(None, -1 if axis == "service" else None)
    reads, differences = reads[:, free], differences[:, free]
    fits, weighted = [], reads.T * weights
    for smoothing in _SMOOTHINGS * weights.mean():
        system = weighted @ reads + smoothing * differences.T @ differences
        fit = np.linalg.solve(system, weighted @ gaps)
        misfit = weights @ (gaps - reads @ fit) ** 2 + smoothing * np.sum((differences @ fit) ** 2)
        fits.append((misfit + np.linalg.slogdet(system)[1] - len(differences) * np.log(smoothing), fit))
    added = np.zeros(len(keys))
    added[free] = min(fits, key=lambda fit: fit[0])[1]
    return Correction(axis, keys, added.round(4), float(chdtrc(bands.height - 1, apart)))


def _variances(bands: pl.DataFrame) -> Array:
    """A small band's own variance is itself so uncertain that it would often show a gap that is not there."""
    members, shares = bands["merit_members"].to_numpy(), bands["squared_shares"].to_numpy()
    each = bands["own_variance"].to_numpy() / shares
    weighted = (members * each + _PRIOR_MEMBERS * np.average(each, weights=members)) / (
        members + _PRIOR_MEMBERS
    )
    return np.asarray(np.maximum(weighted, each).clip(1e-10) * shares)


def _reading(cells: pl.DataFrame, axis: Axis, keys: Array) -> Array:
    """The share that each row of a table has in these cells' mean increase."""
    at = cells[_READ_AT[axis]].to_numpy().clip(keys[0], keys[-1])
    return np.asarray(np.average((1 - np.abs(at[:, None] - keys)).clip(0), axis=0, weights=cells["w"]))


def _looked_up(grid: Grid, age: Array, service: Array) -> Array:
    others = dict.fromkeys(_UNWRITABLE, np.zeros_like(age))
    return np.asarray(grid.at(age=age, service=service, **others) + np.zeros(age.shape))


@dataclass(frozen=True)
class Scale:
    """The `salary_growth` that some tiers share."""

    growth: PayGrowth
    bases: dict[str, Basis]
    """By sex."""

    def varies_by(self, axis: str) -> bool:
        return any(basis.grid(self.growth).varies_by(axis) for basis in self.bases.values())

    @property
    def axis(self) -> Axis:
        return "age" if self.varies_by("age") and not self.varies_by("service") else "service"

    @cached_property
    def is_stepped(self) -> bool:
        """Whether it changes with service only at the ends of bands, and not in straight lines."""
        for sex, basis in self.bases.items():
            if not (bands := basis.bands(self.growth)):
                return False
            in_band = _looked_up(bands, **_EVERYWHERE) > 0
            if np.diff(self.at(sex, **_EVERYWHERE), axis=0)[~(in_band[1:] | in_band[:-1])].any():
                return False
        return True

    def keeps_its_table(self, correction: Correction | None) -> bool:
        return bool(self.growth.wage_inflation and not correction)

    def can_take(self, correction: Correction | None) -> bool:
        """A proposed table file goes by sex, age and service alone."""
        return self.keeps_its_table(correction) or not any(map(self.varies_by, _UNWRITABLE))

    def as_tabulated(self, cells: pl.DataFrame) -> pl.DataFrame:
        """With `read_at`, the service at which a proposed file is read, and as `wp` this scale in that file.

        That differs from the current increases only where a table has both bands and single years.
        """
        age, service = cells["age"].to_numpy(), cells["service"].to_numpy()
        beyond = ((cells["ws"] / cells["w"]).to_numpy() - service) * (not self.is_stepped)
        men, women = (
            (1 - beyond) * self.at(sex, age, service) + beyond * self.at(sex, age, service + 1)
            for sex in SEXES
        )
        rates = np.where((cells["sex"] == "M").to_numpy(), men, women)
        return cells.with_columns(read_at=service + beyond, wp=cells["w"] * rates)

    def with_proposed(self, cells: pl.DataFrame, correction: Correction | None, shift: float) -> pl.DataFrame:
        """`wp` becomes Σw × the proposed increase. `shift` moves the general increase, and not the merit."""
        rows = cells.with_columns(wp="we") if self.keeps_its_table(correction) else self.as_tabulated(cells)
        total = (rows["wp"] / rows["w"]).to_numpy() + (correction.of(rows) if correction else 0.0)
        if self.growth.merit == "compounded":
            total += (1 + total) * shift / (1 + sum(self.growth.wage_inflation or []))
        else:
            total += shift
        return cells.with_columns(wp=cells["w"] * total)

    def at(self, sex: str, age: Array, service: Array) -> Array:
        return _looked_up(self.bases[sex].grid(self.growth), age, service)

    def rewritten(
        self, correction: Correction | None, inflation: float, productivity: float, file: str
    ) -> tuple[Any, pl.DataFrame | None]:
        """The new `salary_growth` in the form that it has now, and the rows of `file` if it names that."""
        wages: Any = list(self.growth.wage_inflation or [])
        if wages:
            wages[0] += inflation
            wages[-1] += productivity
            wages = [round(part, 8) for part in wages] if len(wages) > 1 else round(wages[0], 8)
        parts = {"wage_inflation": wages, "merit": self.growth.merit} if self.growth.wage_inflation else {}
        if self.keeps_its_table(correction):
            return written(self.growth) | parts, None
        rows = self._rows(correction, inflation + productivity)
        if rows.height == 1:
            return rows["rate"].item(), None
        parts |= {"between": "step"} if self.is_stepped and "service" in rows.columns else {}
        return {"table": file, **parts} if parts else file, rows

    def _rows(self, correction: Correction | None, shift: float) -> pl.DataFrame:
        axes = {axis: self._keys(axis, correction) for axis in ("age", "service")}
        age, service = np.array(list(product(*(keys or [0] for keys in axes.values())))).T
        keys = {"age": age, "service": service}
        wages, rates = sum(self.growth.wage_inflation or []), {}
        for sex in SEXES:
            total = self.at(sex, age, service) + (correction.at(keys[correction.axis]) if correction else 0.0)
            merit = (total - wages) / (1 + wages * (self.growth.merit == "compounded"))
            rates[sex] = (merit if self.growth.wage_inflation else total + shift).round(6) + 0.0
        columns = {axis: keys[axis] for axis in axes if axes[axis]}
        if np.array_equal(rates["M"], rates["F"]):
            return pl.DataFrame({**columns, "rate": rates["M"]})
        return pl.concat(pl.DataFrame({**columns, "rate": rates[sex], "sex": sex}) for sex in SEXES)

    def _keys(self, axis: str, correction: Correction | None) -> list[int]:
        """From the first to the last age or service at which the current table or the correction changes."""
        ends = [*correction.keys[[0, -1]]] if correction and correction.axis == axis else []
        for sex in SEXES:
            steps = np.diff(self.at(sex, **_EVERYWHERE), axis=int(axis == "age")).any(axis=int(axis != "age"))
            ends += [end for step in np.flatnonzero(steps) for end in (step, step + 1)]
        return list(range(0 if axis == "service" else min(ends), max(ends) + 1)) if ends else []
