"""Settings that nothing in the plan's inputs falls under."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import polars as pl

from schemas.catalog import declared
from schemas.fields import BASE_ACCOUNT
from schemas.inputs.assets import Returns
from schemas.inputs.employers import Employers
from schemas.inputs.layers import Elections, OpeningLayers
from schemas.inputs.liabilities import LiabilityTotals
from schemas.inputs.survey import Allocation
from schemas.policy import Policy
from schemas.policy.file import PlanFile
from schemas.table import Input, Tables

Idle = Iterator[tuple[str, str]]

_OF_ACTIVES = (
    *("accrual", "max_fraction", "average_years", "member_rate", "salary_cap", "death", "disability"),
    *(f"tables.{name}" for name in ("salary_growth", "termination", "retirement", "disability")),
)
_UNITS = {"dollars": ("dollars", "amounts of money"), "rates": ("rate", "rates")}


def kinds_of_member(census: pl.DataFrame) -> pl.DataFrame:
    """The little of a census that says which settings it uses."""
    return census.select("tier", "status", "rate_group").unique()


@dataclass(frozen=True)
class PlanContents:
    """What the inputs have, in any year.

    `members` has `kinds_of_member` for each year with a census, or None if that census has not been read.
    Nothing is said that an unread census could prove wrong.
    """

    file: PlanFile
    inputs: Tables
    members: Mapping[int, pl.DataFrame | None]

    def unused(self, policy: Policy) -> dict[str, str]:
        """The dotted keys that these inputs leave without effect, each with why."""
        finders = (self._of_totals, self._of_funding, self._of_tiers, self._of_projection, self._of_intake)
        return {key: why for find in finders for key, why in find(policy)}

    def _names(self, model: type[Input], column: str) -> set[str]:
        return set(self.inputs[model][column].drop_nulls().unique())

    def _of_totals(self, policy: Policy) -> Idle:
        if LiabilityTotals not in self.inputs:
            why = "it is for an actuary's totals, and `liabilities` has none"
            yield from (
                (key, why)
                for key in ("sensitivities", "projection.benefit_growth", "gates.accrued_liability")
            )
            policies = map(self.file.policy, self.file.turning_points())
            if not any(each.valuation or each.amortization or each.dividends for each in policies):
                yield "assumptions.payroll_growth", "the plan values no liabilities"

    def _of_funding(self, policy: Policy) -> Idle:
        if not policy.amortization:
            return
        classes = self._names(Employers, "class")
        for name in set(policy.classes) - classes:
            yield f"classes.{name}", "no row of `employers` has this class"
        elected = self._names(Elections, "kind")
        sources = elected | self._names(OpeningLayers, "source")
        increases = {tier.cola.account for tier in policy.tiers.values() if tier.cola}
        one_account = self._names(LiabilityTotals, "account") | increases <= {BASE_ACCOUNT}
        opens_ramped = (self.inputs[OpeningLayers]["ramp_years"] > 1).any()
        for prefix, terms in {
            "": policy.amortization,
            **{f"classes.{name}.": policy.amortization_for(name) for name in policy.classes},
        }.items():
            for source in set(terms.max_years_by_source) - {*sources, *terms.sources, *terms.elections}:
                yield f"{prefix}amortization.max_years_by_source.{source}", "no layer has this source"
            for kind in set(terms.elections) - elected:
                yield f"{prefix}amortization.elections.{kind}", "no row of `elections` is of this kind"
            if not (terms.ramps or opens_ramped):
                yield f"{prefix}amortization.ramp_down", "no layer has a ramp"
            if one_account:
                yield f"{prefix}contributions.surcharge", f"there is no account but {BASE_ACCOUNT}"

    def _of_tiers(self, policy: Policy) -> Idle:
        for name in policy.tiers:
            years = [rows for year, rows in self.members.items() if name in self.file.policy(year).tiers]
            read = [rows.filter(tier=name) for rows in years if rows is not None]
            if years and len(read) == len(years):
                yield from ((f"tiers.{name}{key}", why) for key, why in _idle_in(pl.concat(read)))

    def _of_projection(self, policy: Policy) -> Idle:
        if not policy.projection:
            return
        for fund in set(policy.projection.funds) - self._names(Returns, "fund"):
            yield f"projection.funds.{fund}", "`returns` has no such fund"
        latest = self.members[max(self.members)] if self.members else pl.DataFrame({"rate_group": []})
        if latest is not None:
            groups = self._names(LiabilityTotals, "rate_group") | self._names(Employers, "rate_group")
            for group in set(policy.projection.groups) - groups - set(latest["rate_group"]):
                yield f"projection.groups.{group}", "there is no such rate group"

    def _of_intake(self, policy: Policy) -> Idle:
        if Allocation not in self.inputs:
            unchecked = {"survey_weights": "there is no `allocation`"}
            yield from ((f"gates.{key}", why) for key, why in policy.gates.unused_without(unchecked).items())
        carried, employers = policy.census.carry_forward, self._names(Employers, "employer_id")
        if employers and carried and isinstance(carried, list) and not employers & set(carried):
            yield "census.carry_forward", "`employers` has none of these"
        for name in policy.inputs:
            units = {column.unit for column in declared(Input)[name].spec().columns.values()}
            for key, (unit, what) in _UNITS.items():
                if unit not in units:
                    yield f"inputs.{name}.{key}", f"this input has no {what}"


def _idle_in(members: pl.DataFrame) -> Idle:
    """Keys of a tier, each after its dot, that none of these members can meet."""
    statuses = set(members["status"])
    if not statuses:
        yield "", "no member of the census is in this tier"
    elif "active" not in statuses:
        yield from ((f".{key}", "the tier has no active members") for key in _OF_ACTIVES)
