"""Made-up members who follow their plan's own tables and provisions, but for stated departures from them."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
import polars as pl

from flows.plan.folder import PlanFolder
from pensionflow._demo.population import (
    ACTIVE,
    BENEFICIARY,
    DEFERRED,
    DISABILITY_RATE,
    DISABLED,
    RETIRED,
    Events,
    Floats,
    People,
    Population,
    death_rate,
    merit_raise,
)
from schemas.fields import MAIN_FUND
from schemas.inputs.census import Census
from schemas.policy.tier import Tier
from transforms.liabilities.eligibility import early_factor, unreduced_age
from transforms.liabilities.expected import decrement_probabilities

EARLY_SERVICE = 5
_JOINT_FACTOR, _SURVIVOR_SHARE, _HUSBAND_OLDER_BY = 0.91, 0.5, 2.5


@dataclass(frozen=True)
class Experience:
    """What really happens. The defaults are what the plan assumes, and a rate is a multiple of its table."""

    annuitant_mortality: float = 1.0
    """For healthy annuitants with the median pension."""
    pension_effect: float = 0.0
    """Their mortality is also multiplied by (pension / the median) to this power."""
    disabled_mortality: float = 2.0
    early_termination: float = 1.0
    """In the first `EARLY_SERVICE` years."""
    extra_raises: Mapping[int, float] = field(default_factory=dict)
    """By year: what is added to everyone's raise."""
    colas: Mapping[int, float] = field(default_factory=dict)
    """By year: the COLA, in place of the tier's."""
    joint_share: float = 0.0
    """The share of retirees who elect a joint and survivor pension, and so have a spouse in the census."""


def extracts(
    folder: Path, population: Population, years: range, seed: int, experience: Experience | None = None
) -> Iterator[tuple[int, pl.DataFrame]]:
    """Each year's census under the folder's plan.toml, with a row for each who died or took a refund."""
    return _Members(folder, population, years.start, seed, experience or Experience()).through(years)


class _Members(People):
    """`spouse` is the years by which a spouse is older, and `joint` whether the census names one."""

    def __init__(
        self, folder: Path, population: Population, year: int, seed: int, experience: Experience
    ) -> None:
        plan = PlanFolder(folder)
        self.step, self.experience = plan.bare_step(plan.plan.first_year, None), experience
        self.exits: list[pl.DataFrame] = []
        super().__init__(population, year, np.random.default_rng(seed))
        self.now["colas"] = super()._colas()
        # The longer a pension has been paid, the fewer spouses are left.
        self.now["joint"] &= self.random.random(population.members) > (self.now["drawn"] / 40) ** 2

    def _hired(
        self, employer: Floats, scheme: Floats, age: Floats, service: Floats, hired: Floats
    ) -> dict[str, Floats]:
        new, count = super()._hired(employer, scheme, age, service, hired), len(age)
        older = np.where(new["female"], 1, -1) * self.random.normal(_HUSBAND_OLDER_BY, 3, count)
        return new | {"colas": np.zeros(count), "joint": np.zeros(count, bool), "spouse": older}

    def _tiers(self) -> Iterator[tuple[Tier, Floats]]:
        """The provisions of each tier, and who is in it."""
        for index, tier in enumerate(self.tiers):
            yield self.step.policy.tiers[tier.name], self.now["tier"] == index

    def _earned(self) -> Floats:
        """The tier's accrual on its final average salary, less its reduction for retiring early."""
        now = self.now
        service, earned = now["service"], np.zeros(len(self.now["service"]))
        growth = 1 + self.population.wage_growth + merit_raise(service)
        for tier, who in self._tiers():
            fraction, since = (
                np.zeros(len(service)) if tier.accrual else self._provision("accrual") * service,
                0.0,
            )
            for band in tier.accrual or []:
                fraction += band.rate * np.maximum(np.minimum(service, band.up_to or np.inf) - since, 0)
                since = band.up_to or np.inf
            average = now["pay"] * growth ** -((tier.average_years or 1) / 2)
            factor = early_factor(tier, now["age"] - now["drawn"], service)
            factor = np.where((now["status"] == RETIRED) & (factor > 0), factor, 1.0)
            earned = np.where(who, np.minimum(fraction, tier.max_fraction or 1) * average * factor, earned)
        return earned

    def _grant(self, who: Floats) -> None:
        super()._grant(who)
        now = self.now
        elects = (
            who & (now["status"] == RETIRED) & (self.random.random(len(who)) < self.experience.joint_share)
        )
        now["joint"] |= elects
        now["original"] = np.where(elects, _JOINT_FACTOR * now["original"], now["original"])

    def _colas(self) -> Floats:
        return self.now["colas"]

    def _probabilities(self) -> dict[str, Floats]:
        now, truth = self.now, self.experience
        step = replace(self.step.trial(), year=self.year)
        step.inputs[Census] = Census.conform(self.census().with_columns(fund=pl.lit(MAIN_FUND)))
        assumed = decrement_probabilities(step)
        healthy = np.isin(now["status"], (RETIRED, BENEFICIARY))
        size = np.where(healthy, now["original"] / np.median(now["original"][healthy]), 1.0)
        mortality = np.select(
            [healthy, now["status"] == DISABLED],
            [truth.annuitant_mortality * size**truth.pension_effect, truth.disabled_mortality],
            1.0,
        )
        early = np.where(now["service"] < EARLY_SERVICE, truth.early_termination, 1.0)
        return {
            "death": assumed["death"].to_numpy() * mortality,
            "retirement": assumed["retirement"].to_numpy(),
            "termination": assumed["termination"].to_numpy() * early,
        }

    def _events(self) -> Events:
        now = self.now
        probability = self._probabilities()
        vested = (now["status"] == ACTIVE) & (now["service"] >= self._provision("vesting_years"))
        limits = np.cumsum([*probability.values(), vested * DISABILITY_RATE], axis=0)
        event = (self.random.random(len(vested)) >= limits).sum(axis=0)
        due = np.zeros(len(vested), bool)
        for tier, who in self._tiers():
            due |= who & (now["age"] + 1 >= unreduced_age(tier, now["service"]))
        dies, retires, leaves, disabled = (event == index for index in range(len(limits)))
        return Events(dies, retires, leaves, disabled, due & (now["status"] == DEFERRED))

    def _raises(self) -> Floats:
        return super()._raises() + self.experience.extra_raises.get(self.year + 1, 0.0)

    def advance(self) -> None:
        now = self.now
        for tier, who in self._tiers():
            if cola := tier.cola:
                rate = self.experience.colas.get(self.year + 1, cola.rate)
                part = np.minimum(now["drawn"], 1.0) if cola.prorate_first else 1.0
                base = 1.0 if cola.kind == "simple" else 1 + now["colas"]
                paid = who & (now["status"] >= RETIRED) & (now["age"] + 0.5 >= (cola.start_age or 0))
                now["colas"] = now["colas"] + paid * rate * part * base
        now["joint"] &= self.random.random(len(now["age"])) > death_rate(
            now["age"] + now["spouse"], ~now["female"]
        )
        super().advance()

    def _remove(self, dies: Floats, refunded: Floats) -> None:
        """A survivor's pension goes on under the member's id."""
        now = self.now
        gone = self.census().select("member_id", "employer_id", "rate_group", "tier")
        self.exits = [
            gone.filter(who).with_columns(status=pl.lit(status))
            for status, who in (("died", dies), ("refunded", refunded))
        ]
        survived = now["joint"].copy()
        for tier, who in self._tiers():
            share = tier.spouses.married_share
            if tier.form_of("retired").kind == "joint_survivor" and isinstance(share, float):
                married = self.random.random(len(who)) < share
                survived |= who & married & np.isin(now["status"], (RETIRED, DISABLED))
        survived &= dies
        now["age"] = now["age"] + survived * now["spouse"]
        now["born"] = np.where(survived, self._spouse_born(), now["born"])
        now["original"] = np.where(survived, _SURVIVOR_SHARE * now["original"], now["original"])
        now["status"] = np.where(survived, BENEFICIARY, now["status"])
        now["female"], now["joint"] = now["female"] ^ survived, now["joint"] & ~survived
        super()._remove(dies & ~survived, refunded)

    def _spouse_born(self) -> Floats:
        return np.asarray(self.now["born"] - (self.now["spouse"] * 365.25).astype("timedelta64[D]"))

    def census(self) -> pl.DataFrame:
        """A deferred member's service is given, since it sets the age at which the pension starts."""
        now = self.now
        rows = (
            super()
            .census()
            .with_columns(
                service=pl.when(pl.Series(now["status"] <= DEFERRED)).then(pl.Series(now["service"].round(2)))
            )
        )
        if not self.experience.joint_share:
            return rows
        joint = pl.when(pl.Series(now["joint"]))
        return rows.with_columns(
            form=joint.then(pl.lit("joint_survivor")),
            survivor_share=joint.then(_SURVIVOR_SHARE),
            survivor_birth_date=joint.then(pl.Series(self._spouse_born())),
            survivor_sex=joint.then(pl.col("sex").replace({"M": "F", "F": "M"})),
        )

    def extract(self) -> pl.DataFrame:
        return pl.concat([self.census(), *self.exits], how="diagonal")
