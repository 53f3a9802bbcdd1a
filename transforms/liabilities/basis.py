"""Everything that values the members of one tier and sex."""

from dataclasses import dataclass, field, replace
from datetime import date
from typing import assert_never

import numpy as np

from schemas.fields import BASE_ACCOUNT
from schemas.inputs.decrements import DecrementRates
from schemas.policy import Policy
from schemas.policy.tables import Rates
from schemas.policy.valuation import Moment, Tier, ValuationMethod
from schemas.table import Tables
from transforms.liabilities.grids import Array, Grid, MortalityTable, RateTables, rate_tables_of
from transforms.liabilities.statuses import RULES, Status

SEXES = ("M", "F")
START, MIDDLE, END = 0.0, 0.5, 1.0
"""The moments of a year."""
MOMENTS: dict[Moment, float] = {"start": START, "middle": MIDDLE, "end": END}


@dataclass(frozen=True)
class Basis:
    name: str
    tier: Tier
    sex: str
    valuation: ValuationMethod
    tables: RateTables
    day: date
    """The valuation date."""
    opening: date
    """The first day of the coming plan year."""
    coming_year: int
    """The calendar year in which that plan year ends."""
    inflation: float | None
    _grids: dict[int, Grid] = field(default_factory=dict)
    _bands: dict[int, Grid | None] = field(default_factory=dict)
    _mortality: dict[tuple[str, str], MortalityTable] = field(default_factory=dict)

    @property
    def pay_at(self) -> float:
        """How far into the year pay is valued."""
        match timing := self.valuation.decrement_timing:
            case "middle":
                return MIDDLE
            case "year_end":
                return START
            case _:
                assert_never(timing)

    def moment_of(self, decrement: str) -> float:
        """How far into the year `retirement`, `termination`, `disability` or `death` falls."""
        if chosen := getattr(self.valuation.timing, decrement):
            return MOMENTS[chosen]
        match timing := self.valuation.decrement_timing:
            case "middle":
                return MIDDLE
            case "year_end":
                return {"retirement": START, "termination": END, "disability": END, "death": END}[decrement]
            case _:
                assert_never(timing)

    @property
    def spouse_sex(self) -> str:
        return "F" if self.sex == "M" else "M"

    @property
    def spouse_older_by(self) -> int:
        return self.tier.spouses.husband_older_by * (1 if self.sex == "F" else -1)

    def grid(self, table: Rates) -> Grid:
        """One of the tier's tables for this sex, after its multiplier."""
        if id(table) not in self._grids:
            source = table.for_sex(self.sex)
            grid = self.tables.grid(source, self.sex)
            self._grids[id(table)] = replace(grid, rates=np.minimum(source.multiplier * grid.rates, 1.0))
        return self._grids[id(table)]

    def bands(self, table: Rates) -> Grid | None:
        """Where that table is in a band of service, if it has any."""
        if id(table) not in self._bands:
            self._bands[id(table)] = self.tables.bands(table.for_sex(self.sex), self.sex)
        return self._bands[id(table)]

    def table_for(self, status: Status) -> str:
        """The key of the mortality table that the status uses in this tier."""
        keys = RULES[status].mortality
        return next((key for key in keys if getattr(self.tier.tables, key)), keys[-1])

    def mortality(self, status: Status, sex: str | None = None) -> MortalityTable:
        """Mortality in a status. Ages that its table lacks come from the employee or retiree table."""
        tables, table, sex = self.tier.tables, self.table_for(status), sex or self.sex
        key = (table, sex)
        if key not in self._mortality:
            other = tables.mortality_retired if status == "active" else tables.mortality_active
            self._mortality[key] = self.tables.mortality(
                getattr(tables, table), other, sex, status != "active"
            )
        return self._mortality[key]

    def pay_cap(self, years_ahead: Array) -> Array | None:
        """cap = amount × (1 + growth)^(the coming year + years ahead − its year)."""
        if (cap := self.tier.salary_cap) is None:
            return None
        growth = 1 + cap.yearly_growth(self.inflation)
        return np.asarray(cap.amount * growth ** (self.coming_year + years_ahead - cap.year))

    def years_until(self, day: date) -> float:
        """From the start of the coming plan year to the start of this day."""
        return (day - self.opening).days / 365.25

    def without_cola(self) -> "Basis":
        return replace(self, tier=self.tier.model_copy(update={"cola": None}))

    @property
    def cola_account(self) -> str:
        return self.tier.cola.account if self.tier.cola else BASE_ACCOUNT


Bases = dict[tuple[str, str], Basis]


def bases_of(policy: Policy, inputs: Tables, year: int) -> Bases:
    """A basis for each tier and sex."""
    plan, valuation = policy.plan, policy.valuation or ValuationMethod()
    day, opening, coming = plan.valuation_date(year), plan.coming_year_start(year), plan.coming_year(year)
    match valuation.improvement_year:
        case "start":
            improved_to = opening.year
        case "end":
            improved_to = coming
        case _:
            assert_never(valuation.improvement_year)
    tables = rate_tables_of(inputs[DecrementRates], improved_to)
    return {
        (name, sex): Basis(
            name, tier, sex, valuation, tables, day, opening, coming, policy.assumptions.inflation
        )
        for name, tier in policy.tiers.items()
        for sex in SEXES
    }
