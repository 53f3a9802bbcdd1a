"""Every limit of plausibility: its name, what it measures, its lowest and highest figure, and its level.

The bounds are wide, since they look for a wrong unit: a factor of 12, 100 or 1,000. A figure outside them
may be true, so it is used as it stands, unless the level is `error`. The input `waivers` waives a limit by
its name. docs/data-checks.md lists the table.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import polars as pl

from schemas.findings import Level
from schemas.inputs.assets import ExpenseHistory
from schemas.inputs.employers import Additions, InternalAccounts
from schemas.inputs.gasb import EmployerContributions, GasbHistory
from schemas.inputs.layers import Elections, OpeningLayers, PayrollHistory
from schemas.policy.gates import Gates
from transforms.quality import extracts, files, rate_tables, results
from transforms.quality.evaluator import Limit, Measure
from transforms.quality.results import (
    accounts,
    annuity_fund,
    each_row,
    earlier_annuity_fund,
    employers,
    published_years,
    total,
)


def _rates(name: str, lowest: float | None, highest: float, *columns: str) -> list[Limit]:
    """A file's largest rate reaches `lowest`, and none passes `highest`."""
    columns = columns or (name,)
    names = " or ".join(f"`{column}`" for column in columns)
    each, largest = files.rate(*columns), files.largest_rate(*columns)
    high = Limit(f"high_{name}", f"Each {names}", None, highest, each, "plausibility/rate-too-large")
    low = Limit(
        f"low_{name}", f"A file's largest {names}", lowest, None, largest, "plausibility/rates-too-small"
    )
    return [high, low] if lowest else [high]


def _share(
    name: str, lowest: float | None, highest: float | None, input: str, columns: str, other: str
) -> Limit:
    what = f"In `{input}`, {' or '.join(f'`{column}`' for column in columns.split())} ÷ `{other}`"
    measure, code = files.share(input, other, *columns.split()), "plausibility/column-out-of-scale"
    return Limit(name, what, lowest, highest, measure, code, parameters={"other": other})


def _pair(
    name: str,
    what: str,
    measure: Callable[[extracts.Amounts], pl.DataFrame],
    code: str,
    salary: tuple[float | None, float | None],
    benefit: tuple[float | None, float | None],
    level: Level = "warning",
) -> list[Limit]:
    """One limit for actives' salaries, and one for pensions in payment."""
    return [
        Limit(name.format(column), what.format(column), *bounds, extracts.of(column, measure), code, level)
        for column, bounds in (("salary", salary), ("benefit", benefit))
    ]


def _ratio(
    name: str, lowest: float | None, highest: float | None, amount: str, beside: str, measure: Measure
) -> Limit:
    what, code = f"{amount} ÷ {beside}", "plausibility/amounts-out-of-scale"
    return Limit(name, what, lowest, highest, measure, code, parameters={"amount": amount, "beside": beside})


@dataclass(frozen=True)
class GateLimit:
    """A limit whose bounds `[gates]` sets. Great Expectations tests it on a column of a suite."""

    name: str
    what: str
    bounds: Callable[[Gates], tuple[float, float]]
    suite: str
    column: str
    code: str


def _change(name: str, what: str, suite: str, code: str) -> GateLimit:
    """Its bounds are on the change from last year: in years for age, and otherwise as a share."""
    return GateLimit(
        name, what, lambda gates: (-getattr(gates, name), getattr(gates, name)), suite, name, code
    )


_LIABILITY, _UNFUNDED, _MARKET = "the accrued liability", "the unfunded liability", "the market value"
_LAYERS = "the opening layers' total"
_SALARY, _BENEFIT = extracts.USUAL["salary"], extracts.USUAL["benefit"]

# fmt: off
OF_FILES = (
    *_rates("interest_rate",     0.003,  0.2, "assumed_return", "discount_rate", "geometric_return",
                                              "nominal_return", "annuity_rate"),
    *_rates("arithmetic_return", 0.003,  0.3),
    *_rates("inflation",         0.0005, 0.2),
    *_rates("volatility",        0.005,  0.6),
    *_rates("smoothed_return",   0.002,  0.4, "smoothed_return", "effective_rate"),
    *_rates("market_return",     0.002,  1,   "market_return", "money_weighted_return"),
    *_rates("contribution_rate", 0.005,  2,   "opening_rate", "normal_cost_rate", "contribution_rate",
                                              "adc_rate"),
    *_rates("opening_surcharge", None,   0.2),
    *_rates("adjustment",        None,   0.4, "adjustment", "average_adjustment", "tolerance"),
    *_rates("expense_share",     None,   0.1),

    _share("contributions_to_assets", 0.0002,  50,   "returns", "contributions", "market_value_start"),
    _share("benefits_to_assets",      0.0003,  20,   "returns", "benefits", "market_value_start"),
    _share("expenses_to_assets",      0.00001, 1,    "returns", "expenses", "market_value_start"),
    _share("income_to_assets",        0.001,   10,   "returns", "expected_income", "market_value_start"),
    _share("member_share",            0.001,   1.5,  "returns", "member_contributions", "contributions"),
    _share("nonemployer_share",       0.002,   1.5,  "returns", "nonemployer_contributions", "contributions"),
    _share("account_member_share",    0.001,   1.5,  "accounts", "member_contributions", "contributions"),
    _share("liability_to_payroll",    0.02,    None, "liabilities", "accrued_liability", "payroll"),
    _share("members_to_payroll",      0.0002,  1,    "liabilities", "member_contributions", "payroll"),
    _share("market_to_actuarial",     0.02,    50,   "liabilities", "market_assets", "actuarial_assets"),
    _share("granted_to_liability",    0.0003,  3,    "liabilities", "granted_liability", "accrued_liability"),
    _share("pvb_to_liability",        0.02,    500,  "liabilities", "present_value_of_benefits",
                                                      "accrued_liability"),
    _share("payouts_to_liability",    0.0003,  3,    "liabilities", "expected_benefits", "accrued_liability"),
    _share("changes_to_liability",    None,    3,    "liabilities",
                                                      "benefit_change assumption_change method_change",
                                                      "accrued_liability"),
    _share("transfer_member_share",   0.001,   1.5,  "internal_accounts", "from_members",
                                                      "retirement_transfers"),
    _share("dividends_to_reserve",    0.0005,  1.5,  "reserves", "dividend_liability", "reserve"),
    _share("reserve_to_balance",      0.02,    50,   "reserves", "reserve", "fund_balance"),
    _share("earlier_dividends",       0.0005,  1.5,  "opening_adjustments", "dividend_liability", "reserve"),
    _share("earlier_granted",         0.0001,  1,    "opening_adjustments", "granted", "reserve"),
    _share("payment_to_balance",      0.001,   10,   "opening_layers", "payment_due", "balance"),

    Limit("cash_flow_to_assets", "The larger of contributions and benefits ÷ the opening market value",
          0.001, None, files.cash_flow, "plausibility/cash-flows-too-small"),
    Limit("normal_cost_to_payroll", "The normal cost ÷ payroll",
          0.001, 1, files.normal_cost, "plausibility/normal-cost-out-of-scale"),
    Limit("yearly_change", "The factor by which two or more of a row's main amounts differ from last year's",
          None, 200, files.yearly_change, "plausibility/amounts-jump"),
    Limit("repeated_layer", "The copies of a row of `opening_layers`",
          None, 1, files.repeated_layers, "plausibility/repeated-layer"),
    Limit("plan_size", "The largest amount of a plan with no census",
          files.SMALLEST_PLAN, None, files.plan_size, "plausibility/plan-too-small", "note"),
    Limit("group_size", "A rate group's or a fund's largest amount ÷ that of the next larger one",
          files.WIDEST_GAP, None, files.group_size, "plausibility/group-too-small"),
    Limit("small_group_size", "The same, for one that has no amount of $1 million",
          files.WIDEST_SMALL_GAP, None, files.small_group_size, "plausibility/group-too-small"),
    Limit("group_payroll", "A rate group's payroll in `liabilities`, where another has $10 million or more",
          10_000, None, files.group_payroll, "plausibility/payroll-too-small"),
)
"""These judge each input but the census as it is read, whether or not its years are valued."""

OF_CENSUS = (
    *_pair("hourly_{}", "The median `{}` of an extract with 20 or more", extracts.hourly_median,
           "plausibility/hourly-amounts", (extracts.HOURLY, None), (extracts.HOURLY, None), "error"),
    *_pair("low_median_{}", "An extract's median `{}`", extracts.small_median,
           "plausibility/median-too-small", (_SALARY[0], None), (_BENEFIT[0], None)),
    *_pair("high_median_{}", "An extract's median `{}`", extracts.large_median,
           "plausibility/median-too-large", (None, _SALARY[1]), (None, _BENEFIT[1])),
    *_pair("multiplied_{}", "An extract's median `{}`, once `units` has made it yearly",
           extracts.multiplied_median, "plausibility/already-yearly", (None, 240_000), (None, 144_000)),
    *_pair("periodic_{}", "The median `{}` of an extract that is named monthly, weekly or quarterly",
           extracts.median_named_for_a_period, "plausibility/file-named-for-a-period",
           (20_001, None), (12_001, None)),
    *_pair("low_{}", "A member's `{}`", extracts.small_amount,
           "plausibility/amount-too-small", (1_000, None), (60, None)),
    *_pair("high_{}", "A member's `{}`", extracts.large_amount,
           "plausibility/amount-too-large", (None, 2_000_000), (None, 1_000_000)),
    *_pair("all_nines_{}", "Members whose `{}` is 99,999, 999,999 or 9,999,999", extracts.all_nines,
           "plausibility/all-nines", (None, 0), (None, 0)),
    Limit("zero_salary", "The largest `salary` of an extract with several actives",
          0.01, None, extracts.of("salary", extracts.largest_in_file), "plausibility/no-salaries"),
    Limit("zero_benefit", "A pension in payment",
          0.01, None, extracts.of("benefit", extracts.every_amount), "plausibility/zero-pension"),
    Limit("weekly_hours", "An extract's median `hours`",
          extracts.FEWEST_HOURS, None, extracts.hourly(extracts.MEDIAN_HOURS), "census/hours-not-yearly",
          "error"),
    Limit("quarterly_hours", "The same, where it is 200 or more",
          561, None, extracts.hourly(extracts.ACCEPTED_MEDIAN_HOURS), "census/hours-of-a-quarter"),
    Limit("low_hours", "A member's `hours`",
          101, None, extracts.hourly(extracts.OWN_HOURS), "census/few-hours"),
    Limit("zero_hourly_pay", "A member's `hourly_rate` × `hours`",
          0.01, None, extracts.hourly(extracts.HOURLY_PAY), "census/no-hourly-pay"),
    Limit("high_hourly_rate", "A member's `hourly_rate`",
          None, 1_000, extracts.hourly(pl.col("hourly_rate")), "census/high-hourly-rate"),
    Limit("salary_per_period", "A member's `salary`, once `salary_per` has made it yearly",
          None, 300_000, extracts.salary_made_yearly, "census/salary-already-yearly"),
    Limit("repeated_extract", "The extracts that have the same births and amounts",
          None, 1, extracts.copies, "plausibility/repeated-extract"),
    Limit("grid_and_extract", "A grid's members whose employer, status and tier an extract has too",
          None, 0, extracts.also_in_extracts, "grids/also-in-an-extract", "error"),
    Limit("placeholder_births", "The share of an extract that was born on a date such as January 1, 1970",
          None, 0.01, extracts.placeholder_births, "plausibility/placeholder-birth-date"),
    Limit("running_count", "The share of an extract's rows whose `count` is one more than the last",
          None, 0.75, extracts.running_counts, "counts/running-number", "error"),
    Limit("counted_birthdays", "The days of the year on which an extract's rows with a `count` were born",
          None, 4, extracts.birthdays_of_groups, "counts/of-single-members"),
    *_pair("counted_{}", "The median `{}` of an extract's rows for several members", extracts.counted_median,
           "counts/amounts-are-totals", (None, 240_000), (None, 144_000)),
)
"""These judge a year's census as it is read."""

OF_RATE_TABLES = (
    Limit("disability_rates", "A table's largest rate of disability", None, 0.1,
          rate_tables.of(".*disability.*", rate_tables.LARGEST, settled_by_rates=False),
          "plausibility/disability-too-high"),
    Limit("salary_growth_rates", "A table's largest rate of salary growth", None, 0.4,
          rate_tables.of("salary_growth", rate_tables.LARGEST), "plausibility/salary-growth-too-high"),
    Limit("termination_rates", "A table's smallest rate of termination", None, 0.499,
          rate_tables.of("termination", rate_tables.SMALLEST), "plausibility/termination-too-high"),
    Limit("mortality_rates", "A table's largest rate of mortality up to age 50", None, 0.1,
          rate_tables.of(r"mortality\w+(\.floor)?", rate_tables.LARGEST_BY_AGE_50),
          "plausibility/mortality-too-high"),
)
"""These judge the files of rates that a year's tiers name."""

OF_RESULTS = (
    _ratio("opening_gains",         0.0003, 3,    "the largest opening gain", _MARKET,
           results.opening_gains),
    _ratio("funded_ratio",          0.005,  50,   "the value of assets", _LIABILITY,
           results.funded_ratio),
    _ratio("group_funded_ratio",    0.003,  200,  "the value of assets", _LIABILITY,
           results.group_funded_ratio),
    _ratio("high_group_layers",     None,   30,   _LAYERS, _LIABILITY,
           results.large_group_layers),
    _ratio("low_group_layers",      0.003,  None, _LAYERS, _UNFUNDED,
           results.small_group_layers),
    _ratio("high_layers",           None,   10,   _LAYERS, _LIABILITY,
           total(OpeningLayers, "balance", accounts, "accrued_liability")),
    _ratio("low_layers",            0.005,  None, _LAYERS, _UNFUNDED,
           total(OpeningLayers, "balance", accounts, "unfunded_liability")),
    _ratio("election_size",         0.0001, 5,    "an election", _LIABILITY,
           each_row(Elections, "amount", "accrued_liability")),
    _ratio("opening_members",       0.002,  10,   "the total of opening_members", _MARKET,
           total(InternalAccounts, "opening_members", accounts, "market_assets")),
    _ratio("opening_retirees",      0.002,  10,   "the total of opening_retirees", _MARKET,
           total(InternalAccounts, "opening_retirees", accounts, "market_assets")),
    _ratio("retirement_transfers",  0.0001, 10,   "the total of retirement_transfers", _MARKET,
           total(InternalAccounts, "retirement_transfers", accounts, "market_assets")),
    _ratio("additions_to_payroll",  0.0002, 5,    "the additions' total", "their employers' payroll",
           total(Additions, "amount", employers, "contribution_payroll")),
    _ratio("covered_payroll",       0.01,   100,  "covered payroll", "the contribution payroll",
           total(EmployerContributions, "covered_payroll", employers, "contribution_payroll")),
    _ratio("opening_deferrals",     0.0003, 10,   "the opening deferrals' total", _LIABILITY,
           results.opening_deferrals),
    _ratio("earlier_liability",     0.01,   100,  "an earlier year's total_pension_liability", _LIABILITY,
           each_row(GasbHistory, "total_pension_liability", "accrued_liability")),
    _ratio("earlier_net_position",  0.002,  50,   "an earlier year's fiduciary_net_position", _LIABILITY,
           each_row(GasbHistory, "fiduciary_net_position", "accrued_liability")),
    _ratio("earlier_payroll",       0.01,   100,  "an earlier year's covered_payroll", "today's payroll",
           each_row(GasbHistory, "covered_payroll", "payroll")),
    _ratio("payroll_history",       0.01,   100,  "a payroll in payroll_history", "today's payroll",
           each_row(PayrollHistory, "payroll", "payroll")),
    _ratio("expense_history",       0.00003, 0.2, "an earlier year's expenses", _LIABILITY,
           each_row(ExpenseHistory, "expenses", "accrued_liability")),
    _ratio("annuity_fund_balance",  0.003,  20,   "fund_balance", "market_value",
           annuity_fund("fund_balance", "market_value", "returns")),
    _ratio("annuity_fund_opening",  0.01,   100,  "opening_balance", "fund_balance",
           annuity_fund("opening_balance", "fund_balance")),
    _ratio("annuity_fund_earnings", 0.0002, 3,    "earnings", "fund_balance",
           annuity_fund("earnings", "fund_balance")),
    _ratio("annuities_to_reserve",  0.003,  3,    "annuities", "reserve",
           annuity_fund("annuities", "reserve")),
    _ratio("earlier_annuities",     0.01,   100,  "the latest earlier annuities", "today's",
           earlier_annuity_fund("annuities")),
    _ratio("earlier_fund_balance",  0.01,   100,  "the latest earlier fund_balance", "today's",
           earlier_annuity_fund("fund_balance")),
    _ratio("earlier_reserve",       0.01,   100,  "the latest earlier reserve", "today's",
           earlier_annuity_fund("reserve")),
    _ratio("published_values",      0.005,  20,   "a published liability or value of assets", _LIABILITY,
           published_years("accrued_liability", "accrued_liability", "actuarial_value", "market_value")),
    _ratio("published_parts",       0.0005, 20,   "a published part of the liability", _LIABILITY,
           published_years("accrued_liability", "member_balances", "inactive_liability")),
    _ratio("published_gains",       None,   2,    "a published gain", _LIABILITY,
           published_years("accrued_liability", "gain")),
    _ratio("published_payroll",     0.01,   100,  "a published payroll", "today's payroll",
           published_years("payroll", "payroll")),
    _ratio("published_costs",       0.001,  20,   "a published cost or contribution", "today's payroll",
           published_years("payroll", "normal_cost", "member_contributions", "contribution_amount")),
    OTHER_LOSS := Limit("other_loss", "The demographic gain or loss under `other` ÷ the accrued liability",
                        None, 0.01, results.other_loss, "gain-loss/other-is-large"),
)
"""These judge a year once it is valued."""

GATES = {gate.name: gate for gate in (
    _change("headcount",         "The number of members", "census", "gates/headcount-changed"),
    _change("payroll",           "Actives' pay", "census", "gates/payroll-changed"),
    _change("average_age",       "The average age", "census", "gates/average-age-changed"),
    _change("average_benefit",   "The average pension", "census", "gates/average-pension-changed"),
    _change("accrued_liability", "The total accrued liability", "liabilities", "gates/liability-changed"),
    GateLimit("missing_employer", "Last year's employers all have members", lambda gates: (1, math.inf),
              "census_by_employer", "headcount", "gates/missing-employer"),
    GateLimit("returns", "Each fund's return", lambda gates: (gates.lowest_return, gates.highest_return),
              "returns", "fund_return", "gates/return-out-of-range"),
    GateLimit("survey_weights", "The sum of the weights",
              lambda gates: (1 - gates.survey_weights, 1 + gates.survey_weights),
              "allocation", "weight", "gates/weights-do-not-add-up"),
    GateLimit("survey_returns", "Each forecast", lambda gates: (-gates.survey_returns, gates.survey_returns),
              "cmam", "forecast", "gates/forecast-out-of-range"),
)}
"""These judge a year before it is valued. One that fails warns, unless `[gates] block` makes it an error."""
# fmt: on

LIMITS = {limit.name: limit for limit in (*OF_FILES, *OF_CENSUS, *OF_RATE_TABLES, *OF_RESULTS)}
