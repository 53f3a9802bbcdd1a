"""An estimate's liabilities: the last valuation's, rolled forward until the year's census or totals come."""

from collections.abc import Iterator

import polars as pl

from schemas.errors import Fault, refuse
from schemas.inputs.assets import Returns
from schemas.inputs.census import Census
from schemas.inputs.decrements import DecrementRates
from schemas.inputs.employers import Accounts
from schemas.inputs.layers import Elections
from schemas.inputs.liabilities import LiabilityTotals
from schemas.results.assets import Assets
from schemas.results.funding import FundedStatus, RateGroups
from schemas.results.liabilities import BenefitPayments, Liabilities, LiabilitySensitivities, RollForwards
from schemas.table import SOURCE
from transforms.decimals import exact, known_sum, share
from transforms.funding.checks import estimated_funds
from transforms.funding.expected import expected_benefits
from transforms.funding.mergers import last_merged, successor
from transforms.keys import ACCOUNT, attach, totals
from transforms.repricing.sensitivity import (
    MISSING,
    RULE_OF_THUMB,
    TYPICAL,
    moved,
    rate_factor,
    with_sensitivities,
)
from transforms.roll import growth_before, rolled_liability
from transforms.row_findings import listed
from transforms.step import Step
from transforms.timing import dates_in_force, normal_cost_interest, with_dates

before, after = pl.col("rate_before"), pl.col("rate_after")
accrued, benefits = pl.col("accrued_liability"), pl.col("benefits")
pvfb, ahead = pl.col("present_value_of_benefits"), pl.col("years_ahead")


def rolls_forward(step: Step) -> bool:
    """Whether the year has no liabilities and a valuation before it, and is an estimate or listed to roll."""
    prior = step.prior
    return (
        prior is not None
        and bool(prior.policy.valuation or prior.policy.amortization or LiabilityTotals in prior.inputs)
        and Census not in step.inputs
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
    accounts = step.with_rates(with_sensitivities(last, valued, step.policy.sensitivities))
    names = ("liability_sensitivity", "cost_sensitivity")
    if any(accounts[name].has_nulls() for name in names):
        accounts = step.with_rates(with_sensitivities(last, valued, TYPICAL))
        if accounts["rate_before"][0] != step.rate_after and final:
            cause = f"the assumed return changes in {step.year}, and nothing says how the liabilities move"
            refuse([Fault("plan.toml, roll_forward.years", cause, MISSING)])
        if accounts["rate_before"][0] != step.rate_after:
            step.warn("liabilities", RULE_OF_THUMB)
    factors = (rate_factor(pl.col(name), before, after) for name in names)
    estimate = moved(rolled(step, _with_benefits(step, accounts)), *factors)
    step.put(Liabilities, estimate)
    if LiabilitySensitivities in valued:
        step.put(LiabilitySensitivities, _scaled(valued[LiabilitySensitivities], last, estimate))
    if (payments := last_merged(step, BenefitPayments)).height:
        step.put(BenefitPayments, _a_year_nearer(step.with_rates(payments), last, estimate))
    if final:
        step.put(RollForwards, estimate.with_columns(pl.col("incentive").fill_null(0.0)))
        _tell_of_final_roll(step)
        return
    step.warn(
        "liabilities",
        f"The liabilities are an estimate, rolled forward from {step.prior.year}. They leave out the year's "
        "experience of members, changes of benefits other than elected incentives, and changes of "
        "assumptions other than the assumed return.",
    )


def _tell_of_final_roll(step: Step) -> None:
    second = step.policy.is_rolled_forward(step.year - 1)
    step.note(
        "liabilities",
        f"The liabilities are rolled forward from the {step.year - 1 - second} valuation, as plan.toml asks. "
        "The members' experience since then will show at the next one.",
    )
    if second:
        step.warn(
            "liabilities",
            "The last valuation is 24 months old. Under GASB 68 an employer may use these figures only for a "
            "year that ends within 6 months and a day of the measurement date.",
        )


def roll_faults(step: Step) -> Iterator[Fault]:
    """A final version cannot leave out a change of terms or of assumptions, as an estimate does."""
    if not step.policy.is_rolled_forward(step.year):
        return
    place, prior = "plan.toml, roll_forward.years", step.prior
    if Census in step.inputs or LiabilityTotals in step.inputs:
        yield Fault(
            place, f"{step.year} has a census or totals of its own", "Remove the year, or those inputs."
        )
    elif not (prior and rolls_forward(step)):
        yield Fault(place, f"there is no valuation before {step.year} to roll forward", "Remove the year.")
    elif _basis(step) != _basis(prior):
        cause = f"the benefits or assumptions change in {step.year}, and a roll-forward cannot value that"
        yield Fault(place, cause, "Remove the year, and give its census; or date the amendment later.")


def _basis(step: Step) -> object:
    policy, rates = step.policy, step.inputs[DecrementRates].drop(SOURCE)
    return policy.valuation, policy.tiers, policy.valuation and policy.assumptions.inflation, rates.rows()


def _with_benefits(step: Step, accounts: pl.DataFrame) -> pl.DataFrame:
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
        told = (pl.col(name).is_not_null() | (accrued == 0)).all()
        return pl.when(told.over("fund")).then(share(pl.col(name).fill_null(0.0).clip(0), whole.over("fund")))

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
        actual = totals(step.inputs[Accounts].with_columns(rate_group=successor(step)), *ACCOUNT, actual=paid)
        rows = attach(rows, actual, *ACCOUNT)
        reported = pl.col("actual").is_not_null().any().over("fund")
        rows = rows.with_columns(
            benefits=pl.when(reported).then(pl.col("actual").fill_null(0.0)).otherwise(benefits)
        )
    if len(unknown := rows.filter(benefits.is_null())["rate_group"]):
        cause = f"the {step.year} estimate cannot roll {listed(unknown)} forward without the benefits paid"
        refuse(
            [
                Fault(
                    "inputs/returns",
                    cause,
                    f"Add [assets] with the flows, or the liabilities for {step.year}.",
                )
            ]
        )
    return rows


def _scaled(sensitivities: pl.DataFrame, last: pl.DataFrame, estimate: pl.DataFrame) -> pl.DataFrame:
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


def _a_year_nearer(payments: pl.DataFrame, last: pl.DataFrame, estimate: pl.DataFrame) -> pl.DataFrame:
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
