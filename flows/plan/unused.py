"""The settings, files and rows of a plan that have no effect. `unused_in` gathers them all.

A source of unused settings gives only its keys and reasons, and `unused_setting` makes the warning. Those
that need a valuation's tables, or a file's own header, report it from their stage or in the read log.
"""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path

import polars as pl

from flows import intake
from schemas.catalog import declared
from schemas.compared import COMPARED
from schemas.fields import BASE_ACCOUNT
from schemas.findings import Finding
from schemas.inputs.assets import Returns
from schemas.inputs.decisions import Decisions
from schemas.inputs.employers import Employers
from schemas.inputs.layers import Elections, OpeningLayers
from schemas.inputs.liabilities import LiabilityTotals
from schemas.inputs.lives import GivenLives
from schemas.inputs.published import PublishedFigures
from schemas.inputs.study import StudyInput
from schemas.inputs.survey import Allocation
from schemas.inputs.waivers import Waivers
from schemas.policy import Policy
from schemas.policy.benefits import Disability
from schemas.policy.file import PlanFile
from schemas.policy.tier import Tier
from schemas.policy.unused import UnusedSettings
from schemas.table import SOURCE, Input, Tables

Reasons = Iterator[tuple[str, str]]

_OF_ACTIVES = (
    *("accrual", "max_fraction", "average_years", "member_rate", "salary_cap", "death", "disability"),
    *("retirement_groups", "supplement.amount"),
    *(f"tables.{name}" for name in ("salary_growth", "termination", "retirement", "disability")),
)
_OF_FUTURE_PENSIONS = (
    *("vesting", "deferred_age", "deferred_unreduced", "deferred_early", "deferred_death", "reciprocal"),
    *("options", "option_basis"),
)
_UNITS = {"dollars": ("dollars", "amounts of money"), "rates": ("rate", "rates")}


_YEARS_AHEAD = 10
_ACTS = (Decisions, Elections)
"""Other inputs often keep their history. One of these before the first year is more likely a mistake."""


def unused_in(
    plan_dir: Path,
    contents: "PlanContents",
    years: range,
    used: Collection[type[Input]],
    census_years: list[int],
) -> Iterator[Finding]:
    """`used` are the inputs that any of the `years` reads, and `census_years` those that have extracts."""
    file, inputs = contents.file, contents.inputs
    settings = UnusedSettings(file, contents.unused)
    yield from settings.keys()
    yield from settings.amendments()
    yield from intake.unused_settings(plan_dir, file, years)
    for model in inputs:
        if issubclass(model, StudyInput):
            continue
        if issubclass(model, Input) and model in used:
            rows = inputs[model]
            if model is Waivers:  # A study holds the censuses that were never valued to the same limits.
                rows = rows.filter(~pl.col("year").is_in([year for year in census_years if year < years[0]]))
            yield from unused_rows(model, rows, years)
        else:
            yield Finding.of("plan/unused-input", name=model.spec().name)
    for year in census_years:
        # A census from before the first that is valued is there for the experience study.
        if years.start <= year and year > max(contents.members, default=0):
            yield Finding.of("plan/unused-census", year=year)


def unused_rows(model: type[Input], rows: pl.DataFrame, years: range) -> Iterator[Finding]:
    """The rows that no valuation reads. `years` are those from the first to the last with inputs."""
    if "year" not in model.spec().columns or rows["year"].is_between(years[0], years[-1]).all():
        return
    year, latest = pl.col("year"), years[-1] + _YEARS_AHEAD
    read = model.for_year(rows, years[0], years[0])["source_row"]
    unread = rows.filter(~pl.col("source_row").is_in(read.implode()))
    early = "plan/decision-before-first-year" if model in _ACTS else "plan/row-before-first-year"
    for code, found in (
        (early, unread.filter(year < years[0])),
        ("plan/row-far-in-the-future", rows.filter(year > latest)),
        ("plan/row-for-a-later-year", unread.filter(year.is_between(years.stop, latest))),
    ):
        for place, row, dated in found.select(*SOURCE, "year").head(1).rows():
            yield Finding.of(code, place, row=row, year=dated, first_year=years[0], others=found.height - 1)


def kinds_of_member(census: pl.DataFrame) -> pl.DataFrame:
    """The little of a census that says which settings it uses."""
    in_drop = pl.col("drop_end_date").is_not_null()
    return census.select("tier", "status", "rate_group", "form", "disability_kind", in_drop=in_drop).unique()


@dataclass(frozen=True)
class PlanContents:
    """What the inputs have, in any year.

    `members` has `kinds_of_member` for each year with a census, or None if that census has not been read.
    Nothing is reported that an unread census could prove wrong.
    """

    file: PlanFile
    inputs: Tables
    members: Mapping[int, pl.DataFrame | None]

    def unused(self, policy: Policy) -> dict[str, str]:
        """The dotted keys that these inputs leave without effect, each with why."""
        finders = (self._of_totals, self._of_funding, self._of_tiers, self._of_projection, self._of_intake)
        return {key: why for find in (*finders, self._of_replication) for key, why in find(policy)}

    def _names(self, model: type[Input], column: str) -> set[str]:
        return set(self.inputs[model][column].drop_nulls().unique())

    def _of_totals(self, policy: Policy) -> Reasons:
        if LiabilityTotals not in self.inputs:
            why = "it is for an actuary's totals, and `liabilities` has none"
            yield from (
                (key, why)
                for key in ("sensitivities", "projection.benefit_growth", "gates.accrued_liability")
            )
            policies = map(self.file.policy, self.file.turning_points())
            if not any(each.valuation or each.amortization or each.dividends for each in policies):
                yield "assumptions.payroll_growth", "the plan values no liabilities"

    def _of_funding(self, policy: Policy) -> Reasons:
        if not policy.amortization:
            return
        classes = self._names(Employers, "class")
        for name in set(policy.classes) - classes:
            yield f"classes.{name}", "no row of `employers` has this class"
        elected = self._names(Elections, "kind")
        sources = elected | self._names(OpeningLayers, "source")
        cola_accounts = {tier.cola.account for tier in policy.tiers.values() if tier.cola}
        one_account = self._names(LiabilityTotals, "account") | cola_accounts <= {BASE_ACCOUNT}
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

    def _of_tiers(self, policy: Policy) -> Reasons:
        for name, tier in policy.tiers.items():
            years = [rows for year, rows in self.members.items() if name in self.file.policy(year).tiers]
            read = [rows.filter(tier=name) for rows in years if rows is not None]
            is_ultimate = any(policy.ultimate_tier(other) == name for other in policy.tiers if other != name)
            if is_ultimate or (policy.new_entrants and name in policy.new_entrants.open_tiers):
                hired = pl.DataFrame({"tier": [name], "status": "active", "in_drop": False})
                read = [pl.concat([rows, hired], how="diagonal") for rows in read]
            if years and len(read) == len(years):
                for key, why in _unused_in_tier(tier, pl.concat(read)):
                    yield f"tiers.{name}{key}", why

    def _of_projection(self, policy: Policy) -> Reasons:
        if not policy.projection:
            return
        for fund in set(policy.projection.funds) - self._names(Returns, "fund"):
            yield f"projection.funds.{fund}", "`returns` has no such fund"
        latest = self.members[max(self.members)] if self.members else pl.DataFrame({"rate_group": []})
        if latest is not None:
            groups = self._names(LiabilityTotals, "rate_group") | self._names(Employers, "rate_group")
            for group in set(policy.projection.groups) - groups - set(latest["rate_group"]):
                yield f"projection.groups.{group}", "there is no such rate group"

    def _of_replication(self, policy: Policy) -> Reasons:
        figures = self._names(PublishedFigures, "figure") & set(COMPARED)
        subjects = {COMPARED[name].subject for name in figures}
        of_members = figures & {"member_contributions", "member_rate"}
        lives = self.inputs[GivenLives]
        of_cost = "normal_cost" in figures or lives["normal_cost"].count()
        for key, is_used in {
            "tolerance": lives.height or subjects & {"liabilities", "contribution"},
            "data_tolerance": "data" in subjects,
            "asset_tolerance": "assets" in subjects,
            "normal_cost_at": of_cost or of_members or "total_normal_cost_rate" in figures,
            "normal_cost_on": of_cost or "member_contributions" in figures,
            "member_contributions_at": of_members,
        }.items():
            if not is_used:
                yield f"replication.{key}", "`published_figures` has no such figure"

    def _of_intake(self, policy: Policy) -> Reasons:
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


def _unused_in_tier(tier: Tier, members: pl.DataFrame) -> Reasons:
    """Keys of a tier, each after its dot, that none of these members can meet."""
    statuses = set(members["status"])
    if not statuses:
        yield "", "no member of the census is in this tier"
    elif "active" not in statuses:
        in_use = {"disability"} if "disabled" in statuses and _bears_on_payment(tier.disability) else set()
        yield from ((f".{key}", "the tier has no active members") for key in _OF_ACTIVES if key not in in_use)
    if statuses and not statuses & {"active", "deferred"}:
        yield from ((f".{key}", "the tier has no active or deferred members") for key in _OF_FUTURE_PENSIONS)
    if "deferred" not in statuses and not any(
        one and one.deferred_age for one in (tier, tier.death, tier.duty_death)
    ):
        yield ".deferred_early", "without deferred_age, deferred pensions start unreduced"
    if not (tier.tables.drop or members["in_drop"].any()):
        yield ".drop", "there is no tables.drop, and no member is in it"
    disabling = tier.tables.disability or tier.tables.duty_disability
    has_survivors = "beneficiary" in statuses or "joint_survivor" in members["form"]
    for key, is_used in {
        "disabled": "disabled" in statuses or (disabling and (tier.disability or tier.duty_disability)),
        "duty_disabled": "duty" in members["disability_kind"] or (disabling and tier.duty_disability),
        "beneficiary": has_survivors or tier.pays_spouses,
    }.items():
        if not is_used:
            yield f".tables.mortality_{key}", "nobody draws such a pension, or can come to"


def _bears_on_payment(terms: Disability | None) -> bool:
    return bool(terms and (terms.until_age or terms.form))
