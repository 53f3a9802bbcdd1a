"""One member's formula, taken apart: what each part gives in each year of exit, and which part prevails.

Every figure is asked of the `Award` that valued the member.
"""

from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from schemas.policy.amounts import Amount
from schemas.policy.tier import Tier
from transforms.liabilities.amounts import Award, Exit
from transforms.liabilities.grids import Array

Operation = Literal["given", "product", "sum", "max", "min", "excess"]
Unit = Literal["dollars", "years", "rate", "factor", "flag"]
Test = Literal["greater_of", "lesser_of", "limit", "when", "unless", "less", "better_of"]
TIE = "tie"


@dataclass(frozen=True, eq=False)
class Quantity:
    """A figure for each year of exit. One with no `name` is only a step towards another."""

    name: str
    unit: Unit
    values: Array
    operation: Operation = "given"
    of: tuple["Quantity | float", ...] = ()
    """The operands; or for one that is `given`, what it depends on."""


@dataclass(frozen=True)
class Branch:
    """How the provision at a key of the tier turned out in each year: a key that won, `TIE`, or a flag."""

    key: str
    test: Test
    outcomes: Array


@dataclass(frozen=True, eq=False)
class Formula:
    key: str
    award: Award
    amount: Quantity
    branches: list[Branch]


def each_year(exit: Exit, values: Array | float) -> Array:
    """One member's figure for each of the exit's years."""
    return np.broadcast_to(values, exit.age.shape).ravel()


def taken_apart(key: str, award: Award) -> Formula:
    """`key` is one of `Tier.amounts`."""
    tier = award.exit.career.basis.tier
    parts, (written, *inner) = _Parts(award.exit), _as_written(tier, key)
    return Formula(written, award, parts.of(award, dict(tier.amounts())[key], written, inner), parts.branches)


def _as_written(tier: Tier, key: str) -> list[str]:
    """The key in plan.toml, which may be a short form; then the keys of its parts, if they have their own."""
    section, _, name = key.partition(".")
    terms = getattr(tier, section)
    if key == "pension":
        return ["accrual" if tier.accrual else key]
    if name == "pension" and getattr(terms, "min_fraction", None):
        return [section, key, f"{section}.min_fraction"]
    short = {"pension": "pension_share", "lump_sum": "salary_multiple"}.get(name, "")
    return [f"{section}.{short}" if getattr(terms, short, None) else key]


@dataclass
class _Parts:
    exit: Exit
    branches: list[Branch] = field(default_factory=list)
    _given: list[Quantity] = field(default_factory=list)

    def of(self, award: Award, terms: Amount, key: str, inner: list[str] | None = None) -> Quantity:
        """As `Award.amount`: the kind's own amount, and then each adjustment that the terms have."""
        operation, operands = self.of_kind(award.within(terms), terms, key, inner)
        factors = self.reduction(award) if terms.reduced else []
        if share := terms.joint_survivor:
            factors.append(self.given(f"{key}.joint_survivor", "factor", award.joint_factor(share)))
        if factors:
            operation, operands = "product", [self.step(operation, operands), *factors]
        if terms.less:
            offset = self.of(award, terms.less, f"{key}.less")
            before = award.amount(terms.model_copy(update={"less": None, "when": [], "unless": []}))
            self.branch(f"{key}.less", "less", offset.values > each_year(self.exit, before))
            operation, operands = "excess", [self.step(operation, operands), offset]
        tests: tuple[Test, ...] = ("when", "unless")
        for test in (test for test in tests if getattr(terms, test)):
            met = self.exit.meets(getattr(terms, test))
            self.branch(f"{key}.{test}", test, met)
            allows = self.given(f"Allowed by {key}.{test}", "flag", met if test == "when" else ~met)
            operation, operands = "product", [self.step(operation, operands), allows]
        return Quantity(key, "dollars", each_year(self.exit, award.amount(terms)), operation, (*operands,))

    def of_kind(
        self, award: Award, terms: Amount, key: str, inner: list[str] | None
    ) -> tuple[Operation, list[Quantity | float]]:
        kind = terms.kind
        figure = getattr(terms, kind)
        match kind:
            case "greater_of" | "lesser_of" | "sum":
                keys = inner or [f"{key}.{kind}[{number}]" for number in range(1, len(figure) + 1)]
                parts = [self.of(award, one, name) for one, name in zip(figure, keys, strict=True)]
                if kind == "sum":
                    return "sum", [*parts]
                self.contest(key if inner else f"{key}.{kind}", kind, parts)
                return "max" if kind == "greater_of" else "min", [*parts]
            case "accrual" | "multiplier":
                reduction = self.reduction(award) if kind == "accrual" else []
                return "product", [self.fraction(award, terms, key), self.salary(award), *reduction]
            case "per_year":
                return "product", [figure, self.service(award, terms, key), *self.reduction(award)]
            case "dollars":
                return "product", [figure]
            case "average_pay":
                return "product", [figure, self.salary(award)]
            case "pay":
                return "product", [figure, self.given("Pay", "dollars", award.pay)]
            case "accrued_pension" | "retirement_pension":
                (own, due), tier = award.for_pension(terms), self.exit.career.basis.tier
                assert tier.formula
                pension = self.of(own, tier.formula, _as_written(tier, "pension")[0])
                shares = [self.given("Share that is due", "factor", due)] * (kind == "retirement_pension")
                return "product", [figure, pension, *shares]
            case "account" | "contributions":
                return "product", self.from_balance(award, terms, key)
        raise TypeError(f"no working for {kind}")

    def from_balance(self, award: Award, terms: Amount, key: str) -> list[Quantity | float]:
        name = f"Balance of {key}.account" if terms.account else "Contributions with interest"
        multiple = [] if terms.contributions is None else [terms.contributions]
        operands: list[Quantity | float] = [*multiple, self.given(name, "dollars", award.balance(terms))]
        if (interest := (terms.account or terms).annuity_rate) is not None:
            bought = award.buys(np.ones(self.exit.age.shape), interest)
            operands.append(self.given(f"Pension for each $1 of {key}", "factor", bought))
        return operands

    def fraction(self, award: Award, terms: Amount, key: str) -> Quantity:
        service, values = self.service(award, terms, key), each_year(self.exit, award.fraction(terms))
        earned = Quantity(f"Share of salary in {key}", "rate", values, of=(service,))
        if not (most := terms.max_fraction or self.exit.career.basis.tier.max_fraction):
            return earned
        self.branch(
            f"{key}.max_fraction" if terms.max_fraction else f"max_fraction, in {key}", "limit", values > most
        )
        return self.step("min", [earned, most])

    def service(self, award: Award, terms: Amount, key: str) -> Quantity:
        is_own = terms.earned_from or terms.earned_before or award.service_to_age
        return self.given(f"Service in {key}" if is_own else "Service", "years", award.service(terms))

    def salary(self, award: Award) -> Quantity:
        return self.given("Final average salary", "dollars", award.final_average_salary)

    def reduction(self, award: Award) -> list[Quantity]:
        return [] if award.reduction is None else [self.given("Early factor", "factor", award.reduction)]

    def given(self, name: str, unit: Unit, values: Array | float) -> Quantity:
        """A figure that several parts use is given once."""
        yearly = each_year(self.exit, values).astype(float)
        for one in self._given:
            if one.name == name and np.array_equal(one.values, yearly):
                return one
        self._given.append(Quantity(name, unit, yearly))
        return self._given[-1]

    def step(self, operation: Operation, operands: list[Quantity | float]) -> Quantity:
        return Quantity("", "dollars", np.zeros(0), operation, (*operands,))

    def contest(self, key: str, kind: str, parts: list[Quantity]) -> None:
        values = np.stack([one.values for one in parts]) * (1 if kind == "greater_of" else -1)
        best = np.isclose(values, values.max(axis=0), rtol=1e-12, atol=0)
        winners = np.where(best.all(axis=0), TIE, np.array([one.name for one in parts])[best.argmax(axis=0)])
        self.branch(key, "greater_of" if kind == "greater_of" else "lesser_of", winners)

    def branch(self, key: str, test: Test, outcomes: Array) -> None:
        self.branches.append(Branch(key, test, np.broadcast_to(outcomes.ravel(), len(self.exit.age))))
