"""The stage that sets the normal cost under `[funding]`. Liabilities and funded status stay as they are."""

from collections.abc import Iterator

import polars as pl

from schemas.errors import reject
from schemas.findings import Finding
from schemas.inputs.assets import Returns
from schemas.inputs.employers import Accounts
from schemas.inputs.layers import Elections, OpeningLayers
from schemas.results.cost_method import FROZEN_CHANGES, FrozenLiability, NormalCostBuildup
from schemas.results.funding import FundedStatus, RateGroups
from schemas.results.layers import GainLoss, Layers
from schemas.results.liabilities import Liabilities
from schemas.results.working import DecidedRate, FutureValues
from schemas.table import PATH
from transforms.contributions.adc import COSTS_FROM, on_base_payroll, with_costs
from transforms.contributions.terms import account_terms
from transforms.cost_method import frozen
from transforms.cost_method.present_values import VALUE_OF, VALUED_FROM, VALUED_FROM_EARLIER, future_values
from transforms.decimals import share
from transforms.funding.expected import with_columns_of
from transforms.keys import keyed
from transforms.repricing.accounts import REVALUED_FROM
from transforms.row_findings import in_rows
from transforms.stage import Stage
from transforms.step import Step

col = pl.col
pay, frozen_liability = col("present_value_of_pay"), col("frozen_liability")


def _errors(step: Step) -> Iterator[Finding]:
    valuation = step.policy.valuation
    by_entry_age = not valuation or valuation.method != "projected_unit_credit"
    if step.policy.cost_method == "frozen_entry_age" and not by_entry_age:
        yield Finding.of("cost-method/needs-entry-age", "plan.toml, funding.cost_method")


def _accounts(step: Step) -> pl.DataFrame:
    """The accounts that have pay to spread costs over, with their costs and present values."""
    status = step.results[FundedStatus]
    rows = with_costs(step, status, account_terms(step, status))
    prefunds, has_pay = col("rule") != "pay_as_you_go", (pay >= 0.5) & (col("base_payroll") > 0)
    values = future_values(step, rows.filter(prefunds)["rate_group"].unique())
    rows = with_columns_of(rows, values, **{name: name for name in VALUE_OF})
    rows = rows.with_columns(pay.max().over(keyed(rows, "rate_group")).fill_null(0.0))
    if PATH not in rows.columns:
        step.report_groups("cost-method/pay-as-you-go", rows.filter(~prefunds))
        step.report_groups("cost-method/no-future-pay", rows.filter(prefunds, ~has_pay))
    return rows.filter(prefunds, has_pay)


def _with_frozen_liability(step: Step, accounts: pl.DataFrame) -> pl.DataFrame:
    """Where there is none to carry on, it opens as the entry age unfunded liability."""
    if step.policy.cost_method == "aggregate":
        for model in (OpeningLayers, Elections):
            given = step.inputs[model].join(accounts, on="rate_group", how="semi")
            reject(in_rows("cost-method/aggregate-has-no-layers", given, "rate_group"))
        return accounts.with_columns(frozen_liability=0.0)
    if step.prior:
        step.put(FrozenLiability, known := frozen.rolled(step, accounts))
    else:
        known = frozen.from_opening_layers(step)
    accounts = with_columns_of(accounts, known, frozen_liability="closing_liability")
    return accounts.with_columns(frozen_liability.fill_null(col("unfunded_liability")))


def _buildup(accounts: pl.DataFrame) -> pl.DataFrame:
    """employer's rate = (PVFB − assets − frozen liability − PV of member contributions) / PV of pay

    spread cost = that rate × payroll − the employer's entry age normal cost, both on the normal cost's date
    """
    benefits = col("accrued_liability") + col("future_costs")
    left = benefits - col("actuarial_assets") - frozen_liability
    left -= col("present_value_of_member_contributions")
    cost, members = left / pay * col("base_payroll"), on_base_payroll("member_contributions")
    spread = cost - on_base_payroll("normal_cost") + members * col("members_factor") / col("cost_factor")
    balance, discount = (
        col("unfunded_liability") - frozen_liability,
        col("cost_factor") / col("interest_factor"),
    )
    billed = spread * col("cost_factor") * col("lag_factor") * col("delay_factor")
    return accounts.with_columns(
        present_value_of_benefits=benefits,
        present_value_of_normal_costs=left,
        employer_cost_rate=left / pay,
        employer_normal_cost=cost,
        member_contributions=members,
        other_costs=col("other_costs") * col("base_payroll"),
        cost_at_year_start=(cost + col("assumed_expenses")) * discount,
        spread_cost=spread,
        spread_rate=share(billed, col("base_payroll") * col("payroll_factor")),
        spread_balance=balance,
        next_spread_balance=(balance - spread * discount) * (1 + col("rate_after")),
    )


def _compute(step: Step) -> None:
    accounts = _with_frozen_liability(step, _accounts(step))
    step.put(NormalCostBuildup, _buildup(accounts).with_columns(cost_method=pl.lit(step.policy.cost_method)))
    if PATH not in accounts.columns:
        _verify(step)
        _warn_of_unused_sources(step, accounts)
        negative = step.results[NormalCostBuildup].filter(col("employer_cost_rate") < 0, frozen_liability > 0)
        step.report_groups("cost-method/negative-normal-cost", negative)
        _warn_of_short_future(step, accounts)


def _warn_of_short_future(step: Step, accounts: pl.DataFrame) -> None:
    """Where one year's payroll is worth more than all future pay, so is its cost than all future costs."""
    first_year = col("base_payroll") * col("cost_factor") / col("interest_factor")
    over = _buildup(accounts).filter(
        col("spread_balance") > 0.5, col("employer_cost_rate") > 0, first_year > pay + 0.5
    )
    step.report_groups("cost-method/payroll-above-future-pay", over)


def _warn_of_unused_sources(step: Step, accounts: pl.DataFrame) -> None:
    layered = () if step.policy.cost_method == "aggregate" else (*FROZEN_CHANGES, "contributions")
    classes = step.results[RateGroups].join(accounts, "rate_group", "semi")["class"].unique()
    named = {source for name in classes for source in step.policy.amortization_for(name).sources}
    if unused := sorted(named.difference(layered)):
        step.report("cost-method/sources-unused", sources=unused)


def _verify(step: Step) -> None:
    rows = step.results[NormalCostBuildup]
    funded = col("actuarial_assets") + frozen_liability + col("present_value_of_member_contributions")
    step.verify(
        "Assets and future contributions fund the PVFB",
        rows,
        funded + col("employer_cost_rate") * pay,
        col("present_value_of_benefits"),
    )


STAGE = Stage(
    "Funding method",
    _compute,
    lambda policy: policy.cost_method is not None,
    reads=(DecidedRate, Liabilities, RateGroups, FundedStatus),
    optional=(
        *(*COSTS_FROM, *VALUED_FROM, *REVALUED_FROM),
        *(Returns, Accounts, OpeningLayers, Elections, GainLoss, FutureValues),
    ),
    last_year=(*COSTS_FROM, *VALUED_FROM_EARLIER, Layers, NormalCostBuildup),
    writes=(NormalCostBuildup, FrozenLiability),
    errors=_errors,
    projected=True,
)
