"""Everything that values the members of one tier and sex."""

from dataclasses import dataclass, field, replace

import numpy as np

from schemas.fields import BASE_ACCOUNT
from schemas.inputs.decrements import DecrementRates
from schemas.policy import Policy
from schemas.policy.valuation import Tier, Valuation
from schemas.table import Tables
from transforms.liabilities.grids import Array, Deaths, Library, library_of

SEXES = ("M", "F")
MORTALITY = {
    "active": "mortality_active",
    "deferred": "mortality_retired",
    "retired": "mortality_retired",
    "disabled": "mortality_disabled",
    "beneficiary": "mortality_beneficiary",
}
"""The table that each status lives by, once any pension has started."""
_CAREER_TABLES = ("salary_growth", "termination", "retirement", "retirement_early", "disability")


@dataclass(frozen=True)
class Basis:
    name: str
    tier: Tier
    sex: str
    valuation: Valuation
    library: Library
    year: int
    inflation: float | None
    _deaths: dict[tuple[str, str], Deaths] = field(default_factory=dict)

    @property
    def mid_year(self) -> bool:
        return self.valuation.decrement_timing == "middle"

    @property
    def retires_at(self) -> float:
        """How far into the year retirement falls, and pay is valued."""
        return 0.5 if self.mid_year else 0.0

    @property
    def leaves_at(self) -> float:
        """How far into the year the other decrements fall."""
        return 0.5 if self.mid_year else 1.0

    @property
    def spouse_sex(self) -> str:
        return "F" if self.sex == "M" else "M"

    @property
    def spouse_older_by(self) -> int:
        return self.tier.spouses.husband_older_by * (1 if self.sex == "F" else -1)

    def rates(self, table: str, **keys: Array) -> Array:
        """One of the tier's tables at these keys, after its multiplier; 0 where it has no such table."""
        if (named := getattr(self.tier.tables, table)) is None:
            return np.zeros(())
        source = named.for_sex(self.sex)
        return np.asarray(np.minimum(source.multiplier * self.library.grid(source, self.sex).at(**keys), 1.0))

    def looks_up(self, axis: str) -> bool:
        """Whether any of the tier's tables other than mortality varies by this."""
        tables = (getattr(self.tier.tables, name) for name in _CAREER_TABLES)
        return any(
            self.library.grid(one.for_sex(self.sex), self.sex).varies_by(axis) for one in tables if one
        )

    def table_for(self, status: str) -> str:
        """The key of the mortality table that the status uses in this tier."""
        key = MORTALITY[status]
        return key if status == "active" or getattr(self.tier.tables, key) else "mortality_retired"

    def deaths(self, status: str, sex: str | None = None) -> Deaths:
        """Mortality in a status. Ages that its table lacks come from the employee or retiree table."""
        tables, key = self.tier.tables, (self.table_for(status), sex or self.sex)
        if key not in self._deaths:
            other = tables.mortality_retired if status == "active" else tables.mortality_active
            self._deaths[key] = self.library.deaths(getattr(tables, key[0]), other, key[1])
        return self._deaths[key]

    def pay_cap(self, years_ahead: Array) -> Array | None:
        """cap = amount × (1 + growth)^(Y + 1 + years ahead − its year)."""
        if (cap := self.tier.salary_cap) is None:
            return None
        growth = 1 + cap.yearly_growth(self.inflation)
        return np.asarray(cap.amount * growth ** (self.year + 1 + years_ahead - cap.year))

    def without_increases(self) -> "Basis":
        return replace(self, tier=self.tier.model_copy(update={"cola": None}))

    @property
    def increase_account(self) -> str:
        return self.tier.cola.account if self.tier.cola else BASE_ACCOUNT


Bases = dict[tuple[str, str], Basis]


def bases_of(policy: Policy, inputs: Tables, year: int) -> Bases:
    """A basis for each tier and sex."""
    library = library_of(inputs[DecrementRates], year)
    valuation = policy.valuation or Valuation()
    return {
        (name, sex): Basis(name, tier, sex, valuation, library, year, policy.assumptions.inflation)
        for name, tier in policy.tiers.items()
        for sex in SEXES
    }
