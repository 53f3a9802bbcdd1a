"""An estimate's liabilities: the last valuation's, rolled forward until the year's census or totals come."""

from collections.abc import Iterator

import polars as pl

from schemas.errors import Refusal
from schemas.findings import Finding
from schemas.inputs.assets import Returns
from schemas.inputs.census import Census
from schemas.inputs.decrements import DecrementRates
from schemas.inputs.employers import Accounts
from schemas.inputs.layers import Elections
from schemas.inputs.liabilities import LiabilityTotals
from schemas.results.assets import Assets
from schemas.results.funding import FundedStatus, RateGroups
from schemas.results.liabilities import BenefitPayments, Liabilities, LiabilitySensitivities, RollForwards
from schemas.table import SOURCE, Tables
from transforms.decimals import exact, known_sum, share
from transforms.early_census import on_retirees
from transforms.funding.checks import estimated_funds
from transforms.funding.expected import expected_benefits
from transforms.funding.mergers import input_merged, last_merged, successor
from transforms.keys import ACCOUNT, attach, totals
from transforms.repricing.sensitivity import (
    TYPICAL,
    moved,
    rate_factor,
    with_sensitivities,
)
from transforms.roll import growth_before, rolled_liability
from transforms.step import Step
from transforms.timing import dates_in_force, normal_cost_interest, with_dates

_YEARS = "plan.toml, roll_forward.years"
_SENSITIVITIES = ("liability_sensitivity", "cost_sensitivity")
before, after = pl.col("rate_before"), pl.col("rate_after")
accrued, benefits = pl.col("accrued_liability"), pl.col("benefits")
pvfb, ahead = pl.col("present_value_of_benefits"), pl.col("years_ahead")


def rolls_forward(step: Step) -> bool:
    """Whether the year has no liabilities and a valuation before it, and is an estimate or listed to roll."""
    prior = step.prior
    return (
        prior is not None
        and bool(prior.policy.valuation or prior.policy.amortization or LiabilityTotals in prior.inputs)
        and Census not in on_retirees(step).inputs
        and LiabilityTotals not in step.inputs
        and (step.inputs[Returns]["as_of"].is_not_null().any() or step.policy.is_rolled_forward(step.year))
    )


def rolled(step: Step, liabilities: pl.DataFrame) -> pl.DataFrame:
    """A year on, at `rate_before`, after paying `benefits`.

    Pay, normal cost and member contributions grow as the last valuation assumed. An early retirement
    incentive that is elected in the year adds its cost.
    """
    assert step.prior
    liabilities = with_dates(liabilities, step.last(RateGroups), dates_in_force(step))
    cost = pl.col("normal_cost") * normal_cost_interest(before)
    incentive = pl.col("incentive").fill_null(0.0)
    liability = (rolled_liability(accrued, cost, benefits, before) + incentive).clip(0)
    future_costs = ((pvfb - accrued) * (1 + before) - cost).clip(0)
    growth = 1 + growth_before(step)
    return attach(liabilities, Elections.incentives(step.inputs[Elections]), *ACCOUNT).with_columns(
        pl.col("normal_cost", "payroll", "covered_payroll", "member_contributions") * growth,
        accrued_liability=liability,
        present_value_of_benefits=liability + future_costs,
        origin=pl.lit("rolled_forward"),
    )


def roll_forward(step: Step) -> None:
    """Put the liabilities, and the sensitivities and payments that later stages take from a census."""
    assert step.prior
    last = last_merged(step, Liabilities)
    if last.is_empty():
        return
    final = step.policy.is_rolled_forward(step.year)
    valued = step.prior.results.copy()
    valued[LiabilitySensitivities] = last_merged(step, LiabilitySensitivities)
    accounts = with_last_sensitivities(step, last, valued)
    estimate = at_rate_after(rolled(step, with_benefits(step, accounts)))
    step.put(Liabilities, estimate)
    if LiabilitySensitivities in valued:
        step.put(LiabilitySensitivities, scaled(valued[LiabilitySensitivities], last, estimate))
    if (payments := last_merged(step, BenefitPayments)).height:
        step.put(BenefitPayments, a_year_nearer(step.with_rates(payments), last, estimate))
    if final:
        step.put(RollForwards, estimate.with_columns(pl.col("incentive").fill_null(0.0)))
        second = step.policy.is_rolled_forward(step.year - 1)
        step.report("roll-forward/final", valued=step.year - 1 - second)
        if second:
            step.report("roll-forward/second-year")
    else:
        step.report("roll-forward/estimate", last_year=step.prior.year)


def with_last_sensitivities(step: Step, last: pl.DataFrame, valued: Tables) -> pl.DataFrame:
    """Last year's accounts with both rates, and the sensitivities that move them from one to the other."""
    accounts = step.with_rates(with_sensitivities(last, valued, step.policy.sensitivities))
    if any(accounts[name].has_nulls() for name in _SENSITIVITIES):
        accounts = step.with_rates(with_sensitivities(last, valued, TYPICAL))
        if accounts["rate_before"][0] != step.rate_after:
            if step.policy.is_rolled_forward(step.year):
                raise Refusal.of("roll-forward/rate-changes", _YEARS, year=step.year)
            step.report("totals/rule-of-thumb")
    return accounts


def at_rate_after(accounts: pl.DataFrame) -> pl.DataFrame:
    return moved(accounts, *(rate_factor(pl.col(name), before, after) for name in _SENSITIVITIES))


def roll_errors(step: Step) -> Iterator[Finding]:
    """A final version cannot leave out a change of terms or of assumptions, as an estimate does."""
    if not step.policy.is_rolled_forward(step.year):
        return
    if Census in step.inputs or LiabilityTotals in step.inputs:
        yield Finding.of("roll-forward/year-has-liabilities", _YEARS, year=step.year)
    elif not (step.prior and rolls_forward(step)):
        yield Finding.of("roll-forward/no-earlier-valuation", _YEARS, year=step.year)
    elif basis_of(step) != basis_of(step.prior):
        yield Finding.of("roll-forward/basis-changes", _YEARS, year=step.year)


def basis_of(step: Step) -> object:
    """All that a census is valued on, but for the assumed return."""
    policy, rates = step.policy, step.inputs[DecrementRates].drop(SOURCE)
    return policy.valuation, policy.tiers, policy.valuation and policy.assumptions.inflation, rates.rows()


def with_benefits(step: Step, accounts: pl.DataFrame) -> pl.DataFrame:
    """Share each fund's benefits by what its accounts expected to pay, else by their assets or liability."""
    assert step.prior
    expected = expected_benefits(step.prior).with_columns(rate_group=successor(step))
    expected = totals(expected, *ACCOUNT, expected=known_sum(pl.col("expected_benefits")))
    status = last_merged(step, FundedStatus).select(*ACCOUNT, "actuarial_assets", "assets_from")
    funds = step.results[Assets].select("fund", "actuarial_value_start", paid="benefits")
    rows = attach(attach(accounts, expected, *ACCOUNT), status, *ACCOUNT)
    groups = last_merged(step, RateGroups).select("rate_group", "fund")
    rows = attach(attach(rows, groups, "rate_group"), funds, "fund")

    def part(name: str) -> pl.Expr:
        whole = pl.col(name).clip(0).sum()
        known = (pl.col(name).is_not_null() | (accrued == 0)).all()
        return pl.when(known.over("fund")).then(
            share(pl.col(name).fill_null(0.0).clip(0), whole.over("fund"))
        )

    # The rate groups whose assets an actuary stated may be only a part of their fund.
    stated = (pl.col("assets_from") == "liabilities").all().over("fund")
    owned = pl.when(stated).then(
        share(pl.sum("actuarial_assets").over("fund"), pl.col("actuarial_value_start"))
    )
    shares = pl.coalesce(part("expected"), part("actuarial_assets"), part("accrued_liability"), 0.0)
    rows = rows.with_columns(benefits=pl.coalesce(pl.col("paid") * owned.fill_null(1.0) * shares, "expected"))
    if step.policy.is_rolled_forward(step.year) and not estimated_funds(step):
        # A final year has each account's own. What it transfers away goes with a liability.
        paid = (benefits - pl.col("transfers").fill_null(0.0)).sum()
        actual = totals(input_merged(step, Accounts), *ACCOUNT, actual=paid)
        rows = attach(rows, actual, *ACCOUNT)
        reported = pl.col("actual").is_not_null().any().over("fund")
        rows = rows.with_columns(
            benefits=pl.when(reported).then(pl.col("actual").fill_null(0.0)).otherwise(benefits)
        )
    if len(unknown := rows.filter(benefits.is_null())["rate_group"]):
        raise Refusal.of("roll-forward/benefits-unknown", "inputs/returns", year=step.year, groups=unknown)
    return rows


def scaled(sensitivities: pl.DataFrame, last: pl.DataFrame, estimate: pl.DataFrame) -> pl.DataFrame:
    """Last year's sensitivities, in the same proportion to the estimate."""
    names = ("present_value_of_benefits", "accrued_liability", "normal_cost")
    both = last.select(*ACCOUNT, *names).join(estimate, on=ACCOUNT, suffix="_now")
    growth = both.select(
        *ACCOUNT,
        "rate_after",
        *(
            share(pl.col(f"{name}_now"), pl.col(name)).fill_null(1.0).alias(f"{name}_growth")
            for name in names
        ),
    )
    return attach(sensitivities, growth, *ACCOUNT).with_columns(
        *(pl.col(name) * pl.col(f"{name}_growth") for name in names),
        discount_rate=exact(after + pl.col("shift")),
    )


def a_year_nearer(payments: pl.DataFrame, last: pl.DataFrame, estimate: pl.DataFrame) -> pl.DataFrame:
    """Last year's payments without their first year, scaled to discount to the estimate's liabilities.

    Normal costs are scaled too. Those of a higher rate would not fund the benefits at a lower one.
    """
    value, cost = pl.col("present_value"), pl.col("normal_cost")

    def cost_scale(rate: pl.Expr) -> pl.Expr:
        return share(pvfb - accrued, (cost / (1 + rate) ** (ahead - 1)).sum().over(ACCOUNT))

    # Last year's scale is the discount to the moment in a year at which costs fall.
    payments = attach(payments, last.select(*ACCOUNT, pvfb, accrued), *ACCOUNT).select(
        *payments.columns, within_year=cost_scale(before)
    )
    later = attach(
        payments.filter(ahead > 1), estimate.select(*ACCOUNT, pvfb, accrued), *ACCOUNT
    ).with_columns(ahead - 1, value * (1 + before) ** (ahead - 0.5) / (1 + after) ** (ahead - 1.5))
    accrued_value = (share(value, benefits).fill_null(0.0) * pl.col("accrued_benefits")).sum().over(ACCOUNT)
    return later.with_columns(
        pl.col("benefits", "present_value") * share(pvfb, value.sum().over(ACCOUNT)).fill_null(1.0),
        pl.col("accrued_benefits") * share(accrued, accrued_value).fill_null(1.0),
        cost * share(cost_scale(after), pl.col("within_year")).fill_null(1.0),
    )
