"""Made-up censuses. The same seed gives the same people, who age, leave, retire and die from year to year."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray

from schemas.inputs.census import STATUSES

Floats = NDArray[Any]
ACTIVE, DEFERRED, RETIRED, DISABLED, BENEFICIARY = range(len(STATUSES))
DISABILITY_RATE = 0.0004


@dataclass(frozen=True)
class Tier:
    """Enough of a tier's provisions to give its people plausible pensions."""

    name: str
    hired_from: int = 0
    accrual: float = 0.018
    vesting_years: int = 8
    early_age: int = 55
    unreduced_age: int = 60
    simple_cola: float = 0.0


@dataclass(frozen=True)
class Scheme:
    """The tiers that a kind of job has, oldest first. `{}` in `rate_group` is the employer's id."""

    tiers: tuple[Tier, ...]
    rate_group: str = "{}"
    share: float = 1.0
    every_nth_employer: int = 1


@dataclass(frozen=True)
class Population:
    """`mix` is the first year's share of each status, in the order of `STATUSES`.

    A member joins one of the later schemes by its `share`, where the employer has it, or else the first.
    """

    members: int
    employers: int
    schemes: tuple[Scheme, ...]
    mix: tuple[float, ...] = (0.45, 0.2, 0.3, 0.005, 0.045)
    starting_pay: float = 36_000
    wage_growth: float = 0.0275
    year_end: str = "12-31"


def employer_ids(count: int) -> list[str]:
    return [f"E{number:04d}" for number in range(1, count + 1)]


def termination_rate(service: Floats) -> Floats:
    return 0.02 + 0.18 * np.exp(-service / 4)


def retirement_rate(age: Floats) -> Floats:
    return np.interp(age, [50, 59, 60, 64, 65, 74, 75], [0.06, 0.07, 0.12, 0.2, 0.28, 0.25, 1.0])


def death_rate(age: Floats, female: Floats) -> Floats:
    return np.asarray(np.where(female, 0.74, 1.0) * (0.0003 + 0.0088 * np.exp((age - 65) / 8.8)))


def merit_raise(service: Floats) -> Floats:
    return 0.003 + 0.045 * np.exp(-service / 5)


def censuses(population: Population, years: range, seed: int = 0) -> Iterator[tuple[int, pl.DataFrame]]:
    """Each year's census, in the columns of an extract. Whoever leaves a job is replaced in it."""
    return People(population, years.start, np.random.default_rng(seed)).through(years)


def write_census(census: pl.DataFrame, plan: Path, year: int, *, by_employer: bool = True) -> None:
    """Write one extract for each employer, or one for them all."""
    folder = plan / "inputs" / "census" / str(year)
    folder.mkdir(parents=True, exist_ok=True)
    parts = census.partition_by("employer_id", as_dict=True) if by_employer else {("members",): census}
    for (name,), rows in parts.items():
        rows.write_csv(folder / f"{name}.csv", float_precision=2)


class Events(NamedTuple):
    """Who does each thing in a year. `due` is a deferred member's start. Only `dies` overlaps another."""

    dies: Floats
    retires: Floats
    leaves: Floats
    disabled: Floats
    due: Floats


class People:
    """The living, as arrays with one entry for each. `drawn` is the years since a pension began."""

    def __init__(self, population: Population, year: int, random: np.random.Generator) -> None:
        self.population, self.year, self.random = population, year, random
        self.tiers = [tier for scheme in population.schemes for tier in scheme.tiers]
        self.pay_level, self.issued = population.starting_pay, 0
        count, employers = population.members, population.employers
        size = random.lognormal(0, 1.3, employers)
        employer = random.choice(employers, count, p=size / size.sum())
        status = random.choice(len(STATUSES), count, p=np.divide(population.mix, sum(population.mix)))
        # No employer is left without a member of the first status that the mix has.
        employer[:employers] = np.arange(employers)[:count]
        status[:employers] = np.flatnonzero(population.mix)[0]
        scheme = np.zeros(count, np.int64)
        for index, other in enumerate(population.schemes[1:], 1):
            joins = (employer % other.every_nth_employer == 0) & (random.random(count) < other.share)
            scheme[joins & (np.arange(count) >= employers)] = index

        annuitant, deferred = status >= RETIRED, status == DEFERRED
        drawn = np.where(annuitant, 0.05 + random.beta(1.2, 3.2, count) * 36, 0.0)
        retired_at = np.where(
            status == DISABLED, 45 + 14 * random.random(count), 56 + 12 * random.random(count)
        )
        age = np.where(deferred, 34 + 25 * random.random(count), 20 + 49 * random.beta(2.4, 2.1, count))
        age = np.where(annuitant, retired_at + drawn, age)
        career = np.minimum(age - drawn - 19, 42)
        service = np.where(status == ACTIVE, random.beta(0.8, 1.7, count) * career, 0.0)
        service = np.where(status == ACTIVE, service, 8 + random.beta(1.3, 2.2, count) * (career - 8))
        service = np.where(deferred, 8 + (service - 8) / 3, service)
        away = np.where(deferred, random.random(count) * (career - service), drawn)
        self.now = self._hired(employer, scheme, age, service, year - away - service)
        self.now |= {"status": status, "drawn": drawn}
        self.now["pay"] /= (1 + population.wage_growth) ** away
        self._grant(status != ACTIVE)
        self.now["original"][status == BENEFICIARY] /= 2

    def through(self, years: range) -> Iterator[tuple[int, pl.DataFrame]]:
        for year in years:
            if year > years.start:
                self.advance()
            yield year, self.extract()

    def _hired(
        self, employer: Floats, scheme: Floats, age: Floats, service: Floats, hired: Floats
    ) -> dict[str, Floats]:
        count = len(age)
        tier, index = np.zeros(count, np.int64), 0
        for number, other in enumerate(self.population.schemes):
            for provisions in other.tiers:
                tier[(scheme == number) & (hired + 1 >= provisions.hired_from)] = index
                index += 1
        merit = np.concatenate([[1.0], np.cumprod(1 + merit_raise(np.arange(60.0)))])[service.astype(int)]
        self.issued += count
        return {
            "id": np.arange(self.issued - count, self.issued) + 1,
            "employer": employer,
            "scheme": scheme,
            "tier": tier,
            "status": np.full(count, ACTIVE),
            "female": self.random.random(count) < 0.6,
            "born": self._day(age),
            "age": age,
            "service": service,
            "pay": self.pay_level * merit * self.random.lognormal(0, 0.4, count),
            "original": np.zeros(count),
            "drawn": np.zeros(count),
        }

    def _provision(self, name: str) -> Floats:
        return np.asarray(np.take([getattr(tier, name) for tier in self.tiers], self.now["tier"]))

    def _day(self, years_ago: Floats) -> Floats:
        today = np.datetime64(date.fromisoformat(f"{self.year}-{self.population.year_end}"))
        return np.asarray(today - (years_ago * 365.25).astype("timedelta64[D]"))

    def _earned(self) -> Floats:
        """Each pension, on an average of pay that is a little below the last year's."""
        now = self.now
        return np.asarray(np.minimum(self._provision("accrual") * now["service"], 0.75) * 0.93 * now["pay"])

    def _grant(self, who: Floats) -> None:
        now = self.now
        now["original"] = np.where(who, self._earned(), now["original"])
        now["began"] = np.where(who, self._day(now["drawn"]), now.get("began", now["born"]))

    def _colas(self) -> Floats:
        """The COLAs to date, as a share of the original pension."""
        return np.asarray(self._provision("simple_cola") * np.floor(self.now["drawn"]))

    def _events(self) -> Events:
        now, random = self.now, self.random
        age, service, status = now["age"], now["service"], now["status"]
        count = len(age)
        working, vested = status == ACTIVE, service >= self._provision("vesting_years")
        frailty = np.where(status == DISABLED, 3.0, 1.0)
        dies = random.random(count) < frailty * death_rate(age, now["female"])
        eligible = vested & (age >= self._provision("early_age"))
        draw = random.random(count)
        retires = working & eligible & (draw < retirement_rate(age))
        leaves = working & ~eligible & ((draw < termination_rate(service)) | (age > 78))
        disabled = working & vested & ~retires & ~leaves & (random.random(count) < DISABILITY_RATE)
        due = (status == DEFERRED) & (age + 1 >= self._provision("unreduced_age"))
        return Events(dies, retires, leaves, disabled, due)

    def _raises(self) -> Floats:
        service = self.now["service"]
        return self.population.wage_growth + merit_raise(service) + self.random.normal(0, 0.015, len(service))

    def _remove(self, dies: Floats, refunded: Floats) -> None:
        kept = ~dies & ~refunded
        self.now = {name: values[kept] for name, values in self.now.items()}

    def advance(self) -> None:
        now, random = self.now, self.random
        age, service, status = now["age"], now["service"], now["status"]
        count = len(age)
        working, vested = status == ACTIVE, service >= self._provision("vesting_years")
        dies, retires, leaves, disabled, due = self._events()
        stays = working & ~(retires | leaves | disabled | dies)
        raised = 1 + self._raises()

        self.year += 1
        self.pay_level *= 1 + self.population.wage_growth
        begins = retires | disabled | due
        now |= {
            "age": age + 1,
            "service": service + np.where(stays, 1.0, np.where(working, 0.5, 0.0)),
            "pay": np.where(stays, now["pay"] * raised, now["pay"]),
            "drawn": np.where(begins, random.uniform(0.05, 0.95, count), now["drawn"] + (status >= RETIRED)),
            "status": np.select([retires | due, disabled, leaves], [RETIRED, DISABLED, DEFERRED], status),
        }
        self._grant(retires | disabled | leaves)
        now["began"] = np.where(due, self._day(now["drawn"]), now["began"])

        vacant = working & ~stays
        served = random.uniform(0.05, 0.95, vacant.sum())
        entry = 19 + 42 * random.beta(1.5, 2.6, vacant.sum())
        hires = self._hired(now["employer"][vacant], now["scheme"][vacant], entry, served, self.year - served)
        hires["began"] = hires["born"]
        self._remove(dies, leaves & ~vested)
        self.now = {name: np.concatenate([values, hires[name]]) for name, values in self.now.items()}

    def extract(self) -> pl.DataFrame:
        return self.census()

    def census(self) -> pl.DataFrame:
        now, schemes = self.now, self.population.schemes
        active, paid = pl.col("status") == "active", ~pl.col("status").is_in(["active", "deferred"])
        ids = employer_ids(self.population.employers)
        groups = pl.Series([scheme.rate_group.format(name) for scheme in schemes for name in ids])
        return pl.DataFrame(
            {
                "member_id": pl.Series(now["id"]).cast(pl.String).str.zfill(8),
                "employer_id": pl.Series(ids).gather(now["employer"]),
                "rate_group": groups.gather(now["scheme"] * len(ids) + now["employer"]),
                "status": pl.Series(STATUSES).gather(now["status"]),
                "tier": pl.Series([tier.name for tier in self.tiers]).gather(now["tier"]),
                "sex": pl.Series(["M", "F"]).gather(now["female"].astype(np.int64)),
                "birth_date": now["born"],
                "service": now["service"].round(2),
                "salary": now["pay"].round(2),
                "benefit": (now["original"] * (1 + self._colas())).round(2),
                "original_benefit": now["original"].round(2),
                "start_date": now["began"],
            }
        ).with_columns(
            *(pl.when(active).then(name) for name in ("service", "salary")),
            *(pl.when(~active).then(name) for name in ("benefit", "original_benefit")),
            pl.when(paid).then("start_date"),
        )
