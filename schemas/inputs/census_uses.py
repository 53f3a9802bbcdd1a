"""Which members each column of a census extract is read for."""

from collections.abc import Callable
from functools import partial

import polars as pl

from schemas.inputs.census import EXITS, IN_PAYMENT, Extract
from schemas.inputs.uses import CONDITIONS, Condition, Valuation, read_only_if
from schemas.policy.tier import Tier
from schemas.policy.varying import CENSUS, varies_by

OF_EXITS = ("member_id", "employer_id", "status", "birth_date", "count")
ON_REQUEST: dict[str, Callable[[Tier], object]] = {
    "member_rate": lambda tier: CENSUS in varies_by(tier.member_rate),
    "interest_rate": lambda tier: tier.has_census_interest,
    "supplement": lambda tier: tier.supplement,
    "deferred_growth": lambda tier: tier.reciprocal,
    "benefit_without_cola": lambda tier: tier.cola and tier.cola.applies_to,
}
"""Columns that are parsed only if some tier asks for them. An extract may use the name for something else."""
_SURVIVOR = ("survivor_share", "survivor_birth_date", "survivor_sex", "pop_up_benefit")

_status = pl.col("status")
_active, _deferred, _paid = _status == "active", _status == "deferred", _status.is_in(IN_PAYMENT)
_by_hour = (pl.col("salary_per") == "hourly") & pl.col("prior_salary").is_null()
_refund_only = _deferred & (pl.col("benefit") == 0)


_only = partial(read_only_if, Extract)


def conditions_of(name: str) -> list[Condition]:
    """Those under which a column of an extract is read."""
    return CONDITIONS[Extract].get(name, [])


def _tier(has: Callable[[Tier], object]) -> Callable[[Valuation], pl.Expr]:
    return lambda year: pl.col("tier").is_in([name for name, tier in year.policy.tiers.items() if has(tier)])


def _tier_or_ultimate(has: Callable[[Tier], object]) -> Callable[[Valuation], pl.Expr]:
    """Under ultimate entry age, an active member is valued in the ultimate tier too."""

    def holds(year: Valuation) -> pl.Expr:
        tiers, ultimate = year.policy.tiers, year.policy.ultimate_tier
        return pl.col("tier").is_in(
            [name for name in tiers if has(tiers[name]) or has(tiers[ultimate(name)])]
        )

    return holds


def _by_status(has: Callable[[Tier, str], object]) -> Callable[[Valuation], pl.Expr]:
    """Disability pensions, and those on duty, may have terms of their own."""

    def holds(year: Valuation) -> pl.Expr:
        def of(status: str) -> pl.Expr:
            return _tier(lambda tier: has(tier, status))(year)

        disabled = pl.when(disability_kind="duty").then(of("duty_disabled")).otherwise(of("disabled"))
        return pl.when(status="disabled").then(disabled).otherwise(of("retired"))

    return holds


def _form_is(kind: str) -> Callable[[Valuation], pl.Expr]:
    of_tier = _by_status(lambda tier, status: tier.form_of(status).kind == kind)
    return lambda year: (pl.col("form") == kind).fill_null(of_tier(year) & (_status != "beneficiary"))


def _annuitant(year: Valuation) -> pl.Expr:
    return _paid & pl.col("fund").is_in(list(year.policy.dividends))


def _in_drop(year: Valuation) -> pl.Expr:
    return (pl.col("drop_balance") > 0) | (
        pl.col("drop_end_date") > year.policy.plan.valuation_date(year.year)
    )


def _counts_original(year: Valuation) -> pl.Expr:
    simple = _tier(lambda tier: tier.cola and (tier.cola.kind == "simple" or tier.cola.floor))
    by_share = _tier(lambda tier: tier.cola and isinstance(tier.cola.applies_to, float))
    return (
        simple(year)
        | (by_share(year) & pl.col("benefit_without_cola").is_null())
        | (_annuitant(year) & pl.col("floor_benefit").is_null())
    )


def _counts_start(year: Valuation) -> pl.Expr:
    keys = ("prorate_first", "earned_before", "delay_years", "floor")
    dated = _tier(
        lambda tier: (cola := tier.cola) and (not cola.each or any(getattr(cola, key) for key in keys))
    )
    timed = _by_status(lambda tier, status: (terms := tier.disability_of(status)) and terms.least_years)
    return _deferred | _annuitant(year) | _form_is("certain_life")(year) | dated(year) | timed(year)


def _is_paid_on_death(year: Valuation) -> pl.Expr:
    """Whether the balance of a member with a pension is."""
    in_deferral = _tier(lambda tier: tier.refund and tier.deferred_death and tier.deferred_death.with_refund)
    elected = _tier(lambda tier: any(option.kind == "cash_refund" for option in tier.options))
    deferred = _deferred & ~_refund_only & (in_deferral(year) | (elected(year) & pl.col("form").is_null()))
    return _form_is("cash_refund")(year) | deferred


def _may_take_refund(year: Valuation) -> pl.Expr:
    better_of = _tier(lambda tier: tier.refund and tier.refund.better_of)
    return _active | _refund_only | better_of(year) | _is_paid_on_death(year)


def _has_refund(year: Valuation) -> pl.Expr:
    """An active member's balance counts in the solvency test in any tier."""
    return _active | _tier(lambda tier: tier.refund)(year) | _is_paid_on_death(year)


def _earns_own_interest(year: Valuation) -> pl.Expr:
    on_refund = _tier(lambda tier: tier.refund and CENSUS in varies_by(tier.refund.interest))
    of_actives = _tier_or_ultimate(ON_REQUEST["interest_rate"])
    return (_active & of_actives(year)) | (_deferred & on_refund(year) & _is_paid_on_death(year))


_only(
    ~_status.is_in(EXITS),
    "for members who died or took a refund",
    *(name for name in Extract.spec().columns if name not in OF_EXITS),
)

# By status.
_only(
    _active,
    "for members who are not active",
    *("salary", "prior_service", "cash_balance", "member_rate"),
    *("hire_date", "prior_salary", "hourly_rate", "hours", "salary_per"),
)
_only(~_paid, "for members in payment", "service", "eligibility_service", "interest_rate")
_only(lambda year: ~_paid | _is_paid_on_death(year), "for members in payment", "contribution_balance")
_only(_status == "retired", "for members who are not retired", "supplement")
_only(_deferred & ~_refund_only, "for members with no deferred pension", "deferred_growth")
_only(~_active & ~_refund_only, "for members with no pension", "benefit_without_cola")
_only(~_active, "for active members", "benefit", level="note")
_only(~_active, "for active members", "start_date", "form", *_SURVIVOR, "certain_years", "cola_rate")
_only(
    ~_refund_only,
    "for members who are due only a refund",
    *("service", "eligibility_service", "start_date", "form", *_SURVIVOR, "certain_years", "cola_rate"),
)
_only(_paid, "for members who are not in payment", "original_benefit", "floor_benefit", "benefit_end_date")
_only(_status == "disabled", "for members who are not disabled", "disability_kind")

# By the row's other cells. The reader blanks a substitute that stands beside the figure itself.
_only(
    _active | pl.col("eligibility_service").is_null(),
    "for deferred members who have eligibility_service",
    "service",
)
_only(pl.col("hire_date").is_not_null(), "where service is given", "hire_date")
_only(pl.col("prior_salary").is_not_null(), "where salary is given", "prior_salary")
_only(pl.col("hourly_rate").is_not_null(), "where a salary is given", "hourly_rate")
_only(pl.col("hourly_rate").is_not_null() | _by_hour, "where pay is not by the hour", "hours")
_only(pl.col("hourly_rate").is_null() | _by_hour, "beside hourly_rate", "salary_per")
_only(
    pl.col("prior_salary").is_null() | (pl.col("salary_per") == "yearly"),
    "for prior_salary, which is read as a year's pay",
    "salary_per",
    level="warning",
)
_only(_in_drop, "for members who are not in a DROP", "drop_balance", "drop_end_date")

# By the plan's provisions.
_only(_counts_original, "without a simple COLA, unless it is a dividend's floor", "original_benefit")
_only(_annuitant, "in a fund with no [dividends]", "floor_benefit", level="note")
_only(_counts_start, "where no COLA, dividend or certain period runs from it", "start_date")
_only(_has_refund, "in a tier with no refund", "contribution_balance", level="note")
_only(_may_take_refund, "beside a deferred pension, without refund.better_of", "contribution_balance")
_only(_form_is("joint_survivor"), "where the form is not joint_survivor", *_SURVIVOR, level="note")
_only(_form_is("certain_life"), "where the form is not certain_life", "certain_years", level="note")
_only(_tier(lambda tier: tier.cola), "in a tier with no COLA", "cola_rate")
_only(
    _tier(lambda tier: tier.counts_prior_service),
    'in a tier that has no formula with earned_before = "prior_service"',
    "prior_service",
    level="warning",
)
_only(_tier(lambda tier: tier.uses("account")), "in a tier with no account", "cash_balance", level="warning")
_only(_earns_own_interest, 'where no account earns interest of "census"', "interest_rate", level="note")
_only(
    _tier_or_ultimate(ON_REQUEST["member_rate"]),
    'in a tier with no member_rate of "census"',
    "member_rate",
    level="warning",
)
for _column, _key in (
    ("supplement", "supplement"),
    ("deferred_growth", "reciprocal"),
    ("benefit_without_cola", "cola.applies_to"),
):
    _only(_tier(ON_REQUEST[_column]), f"in a tier with no {_key}", _column, level="warning")
