"""A study's look-ups in the tiers' tables, through the valuation's own machinery.

A cell's `setting` is the table that gives its rate: a key of the tier's `tables`, or `group N` for one of its
`retirement_groups`. Its `other_rate` is what the study leaves as it is, such as duty deaths on top of others.
"""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import polars as pl

from schemas.inputs.decrements import DecrementRates
from schemas.policy import Policy
from schemas.policy.tables import Rates
from schemas.policy.tier import Tier
from schemas.table import Tables
from transforms.liabilities import eligibility
from transforms.liabilities.basis import Bases, Basis, bases_of
from transforms.liabilities.career import between_rows
from transforms.liabilities.grids import LAST_AGE, Array
from transforms.liabilities.statuses import RULES

GROUP = "group "
STATUS_OF = {rules.mortality[0]: status for status, rules in RULES.items() if status != "deferred"}
"""Whose mortality each key gives."""


def table_of(tier: Tier, setting: str) -> Rates | None:
    """The table that applies. Disabled members and survivors who have none take the retirees'."""
    if setting.startswith(GROUP):
        return tier.retirement_groups[int(setting.removeprefix(GROUP)) - 1].rates
    keys = RULES[STATUS_OF[setting]].mortality if setting in STATUS_OF else (setting,)
    return next(filter(None, (getattr(tier.tables, key) for key in keys)), None)


def _with_table(tier: Tier, setting: str, table: Rates) -> Tier:
    if not setting.startswith(GROUP):
        return tier.model_copy(update={"tables": tier.tables.model_copy(update={setting: table})})
    groups, index = list(tier.retirement_groups), int(setting.removeprefix(GROUP)) - 1
    groups[index] = groups[index].model_copy(update={"rates": table})
    return tier.model_copy(update={"retirement_groups": groups})


@dataclass(frozen=True)
class Assumed:
    """One set of assumptions, in the exposure years up to `year`. `stored` is `DecrementRates`."""

    policy: Policy
    stored: pl.DataFrame
    year: int

    @cached_property
    def bases(self) -> Bases:
        return bases_of(self.policy, Tables({DecrementRates: self.stored}), self.year - 1)

    def with_table(self, tiers: Iterable[str], setting: str, table: Rates) -> "Assumed":
        changed = {name: _with_table(self.policy.tiers[name], setting, table) for name in tiers}
        return replace(self, policy=self.policy.model_copy(update={"tiers": self.policy.tiers | changed}))

    def parts(self, cells: pl.DataFrame, *by: str) -> Iterator[tuple[Basis, dict[str, str], Array]]:
        """The positions of each tier's and sex's cells, split further by these columns."""
        keys = ["tier", "sex", *by]
        groups = cells.select(keys).with_row_index().group_by(keys).agg("index")
        for key, rows in zip(groups.select(keys).iter_rows(named=True), groups["index"], strict=True):
            yield self.bases[key["tier"], key["sex"]], key, rows.to_numpy()

    def rates(self, cells: pl.DataFrame) -> pl.Series:
        """Each cell's rate: its table's, and its `other_rate`."""
        rates, keys = cells["other_rate"].to_numpy(writable=True).copy(), keys_of(cells)
        for basis, key, rows in self.parts(cells, "setting"):
            rates[rows] += self.looked_up(
                basis, key["setting"], {name: all_[rows] for name, all_ in keys.items()}
            )
        return pl.Series("rate", np.minimum(rates, 1.0))

    def looked_up(self, basis: Basis, setting: str, keys: Mapping[str, Array]) -> Array:
        """One table's rates at an `age`, `service` and `exposure_year`. They are 0 if the tier lacks it."""
        table, age, service = table_of(basis.tier, setting), keys["age"], keys["service"]
        if table is None:
            return np.zeros(len(age))
        if setting in STATUS_OF:
            # The rate of k years ago is on the row of those who are k years older today.
            today = np.minimum(age + self.year - keys["exposure_year"], LAST_AGE)
            return np.asarray(basis.mortality(STATUS_OF[setting]).rates[today, age])
        if not basis.grid(table).varies_by("years_eligible"):
            return between_rows(basis, table, age, service)
        moment = basis.moment_of("retirement")
        eligible = eligibility.years_eligible(basis.tier, age + moment, service + moment)
        return between_rows(basis, table, age, service, eligible)


def keys_of(cells: pl.DataFrame) -> dict[str, Array]:
    return {name: cells[name].to_numpy() for name in ("age", "service", "exposure_year")}
