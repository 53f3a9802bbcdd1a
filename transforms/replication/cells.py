"""A valuation's figures as one frame of cells, which add up by rate group, tier, status and kind of benefit.

A cell is null in each figure that it does not hold. What is known only as a total has no tier or status.
"""

import polars as pl

from schemas.compared import SPLITS
from schemas.inputs.census import MEMBERS, Census
from schemas.inputs.liabilities import LiabilityTotals
from schemas.results.assets import Assets
from schemas.results.contributions import ContributionBuildup, ContributionRates
from schemas.results.cost_method import NormalCostBuildup
from schemas.results.funding import FundedStatus, RateGroups
from schemas.results.liabilities import (
    AccumulatedBenefits,
    Liabilities,
    LiabilitiesByBenefit,
    LiabilitiesByStatus,
)
from transforms.decimals import share
from transforms.keys import ACCOUNT, IS_BASE, attach, stack, totals
from transforms.roll import owes_nothing
from transforms.step import Step
from transforms.timing import dates_of, timing_factor, with_dates

col = pl.col
KEYS = (*ACCOUNT, *SPLITS)
VALUES = ("present_value_of_benefits", "accrued_liability", "normal_cost")
PAYROLLS = ("payroll", "covered_payroll")
PRESENT_VALUES = ("present_value_of_pay", "present_value_of_member_contributions")
MOVED = {"normal_cost": "cost_move", "member_contributions": "members_move", "payroll": "pay_move"}
"""The figures that are moved to the published basis, with the column of `accounts` that moves each."""
CELLS_FROM = (
    *(Census, LiabilityTotals, Assets, RateGroups, FundedStatus, ContributionRates, NormalCostBuildup),
    *(ContributionBuildup, Liabilities, LiabilitiesByBenefit, LiabilitiesByStatus, AccumulatedBenefits),
)
_RATES = ("normal_cost_rate", "amortization_rate", "adc_rate", "contribution_rate")
_OF_A_GROUP = (*("members", "ages", "service", "annual_benefits", "contribution_balance", *PRESENT_VALUES),)
_OF_AN_ACCOUNT = (
    *("present_value_of_benefits", "present_value_of_normal_costs"),
    *("accumulated_benefits", "vested_benefits", "market_value"),
)
"""The figures that totals may not have, by what would have them."""
_NO_CELLS = pl.DataFrame(schema=dict.fromkeys(KEYS, pl.String))


def lacks(figure: str) -> str:
    """The column that marks a part of the plan which should have the figure and does not."""
    return f"lacks_{figure}"


def accounts(step: Step) -> pl.DataFrame:
    """The rows of `liabilities`, with the factors that move our costs to the published dates and pay.

    The account that `is_main` holds what its rate group has only as a whole.
    """
    settings, rate = step.policy.replication, pl.lit(step.rate_after)
    rows = with_dates(step.results[Liabilities], step.results[RateGroups], dates_of(step.policy))
    cost_date = pl.coalesce("stated_cost_at", "normal_cost_at")

    def move(ours: pl.Expr, theirs: str | None) -> pl.Expr:
        if theirs is None:
            return pl.lit(1.0)
        interest = timing_factor(ours, rate) / timing_factor(pl.lit(theirs), rate)
        return pl.when(ours.is_null()).then(1.0).otherwise(interest)

    covered = share(pl.max("covered_payroll"), pl.max("payroll")).over("rate_group").fill_null(1.0)
    pay = covered if settings.normal_cost_on == "covered" else pl.lit(1.0)
    return rows.with_columns(
        is_main=IS_BASE,
        pay_move=pay,
        cost_move=pay * move(cost_date, settings.normal_cost_at),
        members_move=pay
        * move(
            pl.coalesce("stated_members_at", cost_date),
            settings.member_contributions_at or settings.normal_cost_at,
        ),
    )


def valuation_cells(step: Step) -> pl.DataFrame:
    """The cells of the members, the liabilities and the assets."""
    status = step.results[FundedStatus]
    assets = status.select(*ACCOUNT, market_value="market_assets", actuarial_value="actuarial_assets")
    if status.is_empty():
        assets = step.results[Assets].select("market_value", "actuarial_value")
    if Liabilities not in step.results:
        return stack(_NO_CELLS, assets)
    rows = accounts(step)
    main = rows.filter("is_main").select(ACCOUNT)
    by_group = (attach(frame, main, "rate_group") for frame in (_of_census(step), *_by_status(step)))
    by_benefit = totals(step.results[LiabilitiesByBenefit], *KEYS, **{name: pl.sum(name) for name in VALUES})
    split = stack(_NO_CELLS, by_benefit, *by_group)
    cells = stack(split, _only_as_totals(step, rows, split), assets)
    cells = attach(cells, rows.select(*ACCOUNT, *MOVED.values()), *ACCOUNT)
    cells = cells.with_columns(
        *(col(name) * col(move) for name, move in MOVED.items()),
        present_value_of_normal_costs=col("present_value_of_benefits") - col("accrued_liability"),
    )
    return cells.with_columns(
        (col("is_total") & col(name).is_null().all().over(keys)).alias(lacks(name))
        for keys, names in ((["rate_group"], _OF_A_GROUP), (ACCOUNT, _OF_AN_ACCOUNT))
        for name in names
    ).drop("is_total", *MOVED.values())


def _of_census(step: Step) -> pl.DataFrame:
    active = col("status") == "active"
    age = (step.valuation_date - col("birth_date")).dt.total_days() / 365.25
    return totals(
        step.inputs[Census],
        *("rate_group", "tier", "status"),
        members=MEMBERS.sum(),
        ages=(MEMBERS * age).sum(),
        actives=MEMBERS.filter(active).sum(),
        service=(MEMBERS * col("service")).filter(active).sum(),
        annual_benefits=(MEMBERS * col("benefit")).filter(~active).sum(),
    )


def _by_status(step: Step) -> tuple[pl.DataFrame, pl.DataFrame]:
    sums = {name: pl.sum(name) for name in (*PAYROLLS, "member_contributions", *PRESENT_VALUES)}
    accumulated = step.results[AccumulatedBenefits].select(
        *("rate_group", "status", "contribution_balance"),
        accumulated_benefits=col("vested") + col("nonvested"),
        vested_benefits="vested",
    )
    return totals(step.results[LiabilitiesByStatus], "rate_group", "tier", "status", **sums), accumulated


def _only_as_totals(step: Step, rows: pl.DataFrame, split: pl.DataFrame) -> pl.DataFrame:
    """What each account has beyond its census: an actuary's totals, or figures that were rolled forward."""
    names = (*VALUES, "member_contributions", *PAYROLLS)
    stated = step.inputs[LiabilityTotals].select(*ACCOUNT, *PRESENT_VALUES, "member_balances")
    rows = attach(
        rows, totals(split, *ACCOUNT, **{f"split_{name}": pl.sum(name) for name in names}), *ACCOUNT
    )
    rows = attach(rows, stated, *ACCOUNT)
    # Under `[funding]`, present values are rolled forward with the liabilities.
    spread = step.results[NormalCostBuildup].select(*ACCOUNT, "present_value_of_benefits", *PRESENT_VALUES)
    rolled = spread.join(rows.filter(origin="rolled_forward"), on=ACCOUNT, how="semi")
    rows = rows.update(rolled, on=ACCOUNT)

    def rest(name: str) -> pl.Expr:
        left = col(name) - col(f"split_{name}").fill_null(0.0)
        exists = (left.abs() > 0.005 + 1e-9 * col(name).abs()) | col(f"split_{name}").is_null()
        return pl.when(exists, col("is_main") | (name not in PAYROLLS)).then(left).alias(name)

    return rows.select(
        *ACCOUNT,
        *map(rest, names),
        pl.when("is_main").then("present_value_of_pay"),
        "present_value_of_member_contributions",
        contribution_balance="member_balances",
        is_total=(col("origin") != "census") & ~owes_nothing,
    )


def funding_cells(step: Step) -> pl.DataFrame:
    """The cells of the unfunded liability and the contribution."""
    rates, payroll = step.results[ContributionRates], col("contribution_payroll")
    unfunded = rates if rates.height else step.results[FundedStatus]
    buildup = step.results[ContributionBuildup]
    is_pay_as_you_go = ~col("rate_group").is_in(buildup["rate_group"].implode())
    weighted = rates.select(
        *("rate_group", "adc_amount", "contribution_amount"),
        (is_pay_as_you_go & (col("adc_amount") != 0)).alias(lacks("adc_before_delay")),
        *((col(name) * payroll).alias(f"{name}_dollars") for name in _RATES),
        *(pl.when(col(name).is_not_null()).then(payroll).alias(f"{name}_payroll") for name in _RATES),
    )
    return stack(
        _NO_CELLS,
        unfunded.select("rate_group", "unfunded_liability"),
        weighted,
        buildup.select(
            *ACCOUNT, "amortization_payment", adc_before_delay=col("adc_amount") / col("delay_factor")
        ),
    )
