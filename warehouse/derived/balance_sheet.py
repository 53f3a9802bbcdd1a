"""The actuarial balance sheet, and the changes in the market value of assets."""

import polars as pl

from schemas.inputs.assets import PAYERS, Returns
from schemas.inputs.liabilities import LiabilityTotals
from schemas.results.assets import Assets
from schemas.results.balance_sheet import AssetChanges, BalanceSheet, PlanBalanceSheet
from schemas.results.cost_method import NormalCostBuildup
from schemas.results.liabilities import Liabilities, LiabilitiesByStatus
from schemas.results.rates import RateDecisions
from schemas.results.summary import GroupFunding
from warehouse.derived.plan import newest
from warehouse.derived.run import StoredRun, derives
from warehouse.derived.sums import share, total

col = pl.col
_BENEFITS, _PAY = "present_value_of_benefits", "present_value_of_pay"
_MEMBERS = "present_value_of_member_contributions"


def _parts(run: StoredRun) -> pl.DataFrame:
    """The present values that only a census or an actuary can give, for each rate group."""
    accounts, from_census = run[Liabilities], col("origin") == "census"
    census = (
        run[LiabilitiesByStatus]
        .group_by("rate_group")
        .agg(
            total(_PAY),
            total(_MEMBERS),
            inactive_benefits=col(_BENEFITS).filter(col("status") != "active").sum(),
        )
    )
    # Totals that were moved to another discount rate no longer go with the present values beside them.
    rate = run.row(RateDecisions)["rate_after"]
    given = run[LiabilityTotals].filter((col("discount_rate").fill_null(rate) - rate).abs() < 1e-9)
    given = given.select("rate_group", "account", _PAY, _MEMBERS, inactive_benefits="inactive_liability")
    others = accounts.filter(~from_census).join(
        given.with_columns(origin=pl.lit("totals")), ["rate_group", "account", "origin"], "left"
    )
    flows = {_PAY: "payroll", _MEMBERS: "member_contributions", "inactive_benefits": "accrued_liability"}
    others = others.select(
        "rate_group",
        *(col(name).fill_null(pl.when(col(flow) == 0).then(0.0)) for name, flow in flows.items()),
    )
    # Each account states the whole rate group's pay.
    rows = pl.concat([census, others]).group_by("rate_group")
    return rows.agg(pl.max(_PAY), total(_MEMBERS), total("inactive_benefits"))


@derives(BalanceSheet, needs=Liabilities)
def _balance_sheet(run: StoredRun) -> pl.DataFrame:
    """PVFB = actuarial assets + future normal costs + future amortization

    Under `[funding]`, what is spread over future pay moves from the last to the second.
    """
    built = run[NormalCostBuildup].select(
        "rate_group", "account", "spread_balance", col(_BENEFITS, _PAY, _MEMBERS).name.prefix("built_")
    )
    accounts = run[Liabilities].join(built, ["rate_group", "account"], "left")
    groups = (
        accounts.with_columns(col(_BENEFITS).fill_null(col(f"built_{_BENEFITS}")))
        .group_by("rate_group")
        .agg(
            total(_BENEFITS),
            total(f"built_{_MEMBERS}"),
            pl.max(f"built_{_PAY}"),
            pl.sum("accrued_liability", "spread_balance"),
        )
        .join(_parts(run), "rate_group", "left")
        .join(run[GroupFunding].select("rate_group", "actuarial_assets"), "rate_group", "left")
    )
    costs = col(_BENEFITS) - col("accrued_liability") + col("spread_balance")
    members = pl.coalesce(f"built_{_MEMBERS}", _MEMBERS)
    return groups.sort("rate_group").with_columns(
        active_benefits=col(_BENEFITS) - col("inactive_benefits"),
        future_normal_costs=costs,
        future_member_contributions=members,
        future_employer_costs=costs - members,
        future_amortization=col("accrued_liability") - col("spread_balance") - col("actuarial_assets"),
        present_value_of_pay=pl.coalesce(f"built_{_PAY}", _PAY),
    )


@derives(PlanBalanceSheet, needs=Liabilities)
def _plan_balance_sheet(run: StoredRun) -> pl.DataFrame:
    return run[BalanceSheet].select(map(total, PlanBalanceSheet.spec().columns))


@derives(AssetChanges, needs=Assets)
def _asset_changes(run: StoredRun) -> pl.DataFrame:
    funds = run[Assets].join(newest(run[Returns]).select("fund", *PAYERS), "fund", "left")
    funds = funds.with_columns(
        col("member_contributions").fill_null(pl.when(col("contributions") == 0).then(0.0))
    )
    flows = ("contributions", "investment_income", "benefits", "expenses", "other_changes")
    whole = funds.select(
        pl.sum("market_value_start", *flows, "market_value", "nonemployer_contributions"),
        total("member_contributions"),
    )
    net = col("contributions") - col("benefits") - col("expenses")
    others = col("nonemployer_contributions")
    return whole.with_columns(
        nonemployer_contributions=pl.when(others > 0).then(others),
        employer_contributions=col("contributions") - col("member_contributions") - others,
        net_cash_flow=net,
        cash_flow_share=share(net, "market_value"),
    )
