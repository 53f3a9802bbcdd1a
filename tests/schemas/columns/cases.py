"""For each column of each input but the census: a made-up plan that reads it, and any that does not."""

from dataclasses import dataclass
from datetime import date

from tests.schemas.columns.trials import Change
from tests.schemas.keys import plans
from tests.schemas.keys.plans import Plan


@dataclass(frozen=True)
class Case:
    plan: Plan
    change: Change

    def __str__(self):
        return f"{self.change.input}.{self.change.column}"


def cases(plan, name, /, row=-1, echo="", **values):
    """A case for each of these columns, with its new value."""
    return [Case(plan, Change(name, column, value, row, echo)) for column, value in values.items()]


def table(*rows, **cells):
    """CSV for one row of `cells`, or for several that each differ from it."""
    rows = [cells | row for row in rows or [{}]]
    return "\n".join([",".join(rows[0]), *(",".join(map(str, row.values())) for row in rows)])


FLOWS = {"year": 2025, "market_value_start": 1000, "contributions": 50, "benefits": 60, "expenses": 5}
FLOWS |= {"other_changes": 0}
TOTALS = {"year": 2025, "rate_group": "A", "account": "base", "accrued_liability": 1200, "normal_cost": 30}
TOTALS |= {"member_contributions": 10, "payroll": 200}
CHANGES = {"benefit_change": 10, "assumption_change": 12, "method_change": 14}
PAYERS = {"member_contributions": 10, "nonemployer_contributions": 20}
NEW_CHANGES = dict.fromkeys(CHANGES, 20)
NEW_PAYERS = dict.fromkeys(PAYERS, 15)

ASSETS = plans.YEAR.having(
    returns=table(**FLOWS, fund="main", market_return=0.2, expected_income=70),
    opening_gains="fund,year,gain,deferred\nmain,2015,40,10\nmain,2023,50,15\nmain,2024,30,",
)
SPENT = plans.FUNDED.having(
    "contributions.expenses.average_years = 2",
    expense_history="year,rate_group,expenses\n2020,A,3\n2024,A,4",
)
BY_END = plans.YEAR.having(returns=table(**FLOWS, market_value_end=1100))
STATED_VALUE = BY_END.having(
    opening_assets=table(fund="main", year=2025, market_value=1100, actuarial_value=1050)
)
LARGER = {"market_value_start": 3000, "contributions": 150, "member_contributions": 30, "benefits": 170}
LARGER |= {"expenses": 12, "other_changes": 3, "market_value_end": 3350}
SHARE = BY_END.having('assets.share_of = "the system"', larger_fund=table(year=2025, fund="main", **LARGER))
BY_INCOME = plans.YEAR.having(returns=table(**FLOWS, investment_income=100))
VOTED = plans.YEAR.having(
    returns=table(
        {}, {"as_of": "2025-12-15", "market_return": 0.14}, **FLOWS, as_of="2025-10-31", market_return=0.1
    ),
    decisions=table(
        year=2025, assumed_return=0.065, decided_on="2025-11-15", tolerance=0.05, note="Motion 1"
    ),
)
# These two have no [assets].
SMOOTHED_GIVEN = plans.BARE.having(
    *plans.THRESHOLDS.settings, 'return_rule.actual = "smoothed"', returns="year,smoothed_return\n2025,0.1"
)
MARKET_GIVEN = plans.BARE.having(
    *plans.THRESHOLDS.settings,
    returns=table(
        **FLOWS | PAYERS,
        market_value_end=1100,
        investment_income=115,
        expected_income=70,
        market_return=0.1,
        smoothed_return=0.08,
    ),
)
WAIVED = plans.YEAR.having(
    returns=table(**FLOWS, market_return=0.9),
    waivers=table(year=2025, gate="returns", subject="main", reason="Audited", approved_by="The director"),
)

_WEIGHTS = "year,asset_class,weight\n2025,stocks,0.6\n2025,bonds,0.4"
_MATRIX = "year,firm,asset_class,stocks,bonds\n2025,A,stocks,1,\n2025,A,bonds,0.2,1"
BY_CLASS = plans.ALLOCATED.having(
    "assumptions.inflation = 0.025",
    cmam="year,firm,horizon,asset_class,arithmetic_return,volatility,inflation\n"
    "2025,A,10,gold,0.03,0.2,\n2025,A,10,stocks,0.08,0.17,\n2025,A,10,bonds,0.04,0.05,0.02",
    allocation=_WEIGHTS,
    correlations=_MATRIX,
)
BY_PORTFOLIO = plans.SURVEYED.having(
    allocation=_WEIGHTS,
    correlations=_MATRIX,
    simulated_returns="year,horizon,confidence,nominal_return\n2025,10,0.25,0.08\n2025,10,0.75,0.04",
    peers=table(year=2025, peer="Another system", state="OR", assumed_return=0.069),
    published_figures="year,figure,row_year,rate,amount,years,source\n2025,backtest_rate,2024,0.07,,,A firm\n"
    "2025,layer_balance,2020,,100,,A firm\n2025,years_to_half,,,,12,A firm",
)
FORMULA = plans.FORMULA.having(
    returns=plans.YEAR.inputs["returns"],
    annuity_rates="year,annuity_rate,retiree_share,expense_share\n2024,0.03,0.4,0.002\n2025,0.041,0.4,0.002",
)

FUNDED = plans.FUNDED.having(
    returns=table(**FLOWS | PAYERS, market_return=0.2),
    liabilities=table(
        **TOTALS | CHANGES, present_value_of_benefits=1500, granted_liability=900, service_life=5
    ),
    employers=table(
        employer_id="A", name="Alder", fund="main", opening_rate=0.3, opening_surcharge=0.02, joined=2020
    ),
    elections=table(year=2025, rate_group="A", kind="eri", amount=20, years=8),
    additions=table(year=2025, employer_id="A", rate_group="A", through=2026, rate=0.01, amount=3),
)
LAYERS = plans.FUNDED.having(
    "amortization.lag = 1",
    opening_layers=table(
        rate_group="A",
        account="base",
        established=2020,
        source="experience",
        original_balance=120,
        original_years=20,
        kind="layered",
        balance=100,
        years_remaining=15,
        pattern="level_percent",
        payment_due=8,
        ramp_years=5,
        ramp_step=3,
    ),
)
CLASSED = plans.FUNDED.having("classes.town.amortization.years = 10", "classes.city.amortization.years = 25")
FIXED_RATE = plans.FUNDED.having(
    'contributions = { rule = "fixed", fixed_rate = 0.16 }',
    future_normal_costs=table(year=2025, rate_group="A", future_year=2030, normal_cost_rate=0.08),
)
SURCHARGED = plans.LOTTERY.having("contributions.surcharge.max_rise = 0.001", "revenue.lottery.amount = 1")
STATED = plans.BARE.having(
    *plans.FUNDED.settings, liabilities=table(**TOTALS, actuarial_assets=1000, market_assets=1100)
)
PRESENT_VALUES = {"present_value_of_pay": 2500, "present_value_of_member_contributions": 120}
PAY_AS_YOU_GO = plans.FUNDED.having(
    'contributions.rule = "pay_as_you_go"', liabilities=table(**TOTALS, expected_benefits=1500)
)

_TWO_GROUPS = table({}, {"rate_group": "B"}, **TOTALS | {"accrued_liability": 600})
_ACCOUNT = {"year": 2025, "rate_group": "A", "account": "base", "opening_balance": 450, "contributions": 25}
_ACCOUNT |= {"benefits": 30, "expenses": 2, "transfers": 0, "other_changes": 0}
_PAID_BY = {"member_contributions": 5, "nonemployer_contributions": 10}
_INTERNAL = {"opening_members": 100, "opening_retirees": 200, "refunds": 2, "retirement_transfers": 30}
CREDITED = plans.CREDITED.having(
    liabilities=_TWO_GROUPS,
    accounts=table({}, {"rate_group": "B"}, **_ACCOUNT | _PAID_BY),
    internal_accounts=table(year=2025, rate_group="A", **_INTERNAL, from_members=10),
)
SHARED = plans.FUNDED.having(
    liabilities=_TWO_GROUPS,
    accounts=table({}, {"rate_group": "B"}, **_ACCOUNT | _PAID_BY | {"opening_balance": 500}),
)
MERGED = plans.SECOND_YEAR.having(
    liabilities=f"{plans.TOTALS.strip()},actuarial_assets\n2025,A,base,600,30,10,200,500\n"
    "2025,B,base,600,30,10,200,500\n2026,A,base,1260,60,20,400,1050",
    mergers="year,rate_group,merged_into\n2026,B,A",
)

HISTORY = {
    **dict.fromkeys(("service_cost", "interest", "benefit_change", "experience", "assumption_change"), 20),
    **dict.fromkeys(("benefits", "employer_contributions", "nonemployer_contributions"), 40),
    **dict.fromkeys(("member_contributions", "investment_income", "expenses", "transfers", "adc"), 10),
    "total_pension_liability": 1100,
    "fiduciary_net_position": 1000,
    "covered_payroll": 190,
    "money_weighted_return": 0.05,
}
DISCLOSED = plans.ACCOUNTED.having(
    liabilities=table({}, {"year": 2026, "accrued_liability": 1260}, **TOTALS | CHANGES, service_life=5),
    employer_contributions=table(
        {"employer_id": "Y", "paid": 5},
        {},
        year=2026,
        employer_id="X",
        rate_group="A",
        paid=15,
        for_own_liability=1,
        covered_payroll=100,
        paid_since=4,
    ),
    monthly_flows="year,fund,month,net_flow\n"
    + "".join(f"2026,main,{month},{month - 7.5}\n" for month in range(1, 13)),
    opening_deferrals="rate_group,employer_id,established,kind,amount,years\n"
    "A,X,2024,proportion,4,5\nA,Y,2024,proportion,-4,5\nA,,2024,experience,50,5",
    gasb_history=table(year=2024, rate_group="A", **HISTORY),
)
DISCLOSED_ACCOUNTS = plans.ACCOUNTED.having(
    returns=plans.FUND.inputs["returns"],
    accounts=table(
        {"opening_balance": 1000},
        {"year": 2026},
        **{"year": 2025, "rate_group": "A", "opening_balance": "", "contributions": 50, "benefits": 60}
        | PAYERS,
    ),
)

PAST = {"effective_rate": 0.08, "market_return": 0.1, "annuitants": 10, "annuities": 45, "fund_balance": 510}
PAST |= {"reserve": 500, "dividend_liability": 50, "granted": 10}
RESERVES = plans.RESERVES.having(
    reserves=table(
        year=2025,
        fund="main",
        effective_rate=0.08,
        reserve=500,
        dividend_liability=50,
        opening_balance=500,
        transfers=30,
        benefits=45,
        earnings=40,
        annuities=45,
        annuitants=10,
        assumption_gain=2,
        active_balance=300,
    ),
    opening_adjustments=table(
        *({"year": year} for year in range(2021, 2025)),
        fund="main",
        year="",
        adjustment=0.02,
        average_adjustment=0.02,
        **PAST,
    ),
    cpi=table(*({"year": year} for year in range(2021, 2026)), year="", inflation=0.03),
)
RESERVES_ALONE = plans.BARE.having(
    plans.ANNUITY_FUND,
    reserves=table(
        {}, {"year": 2026}, year=2025, fund="main", fund_balance=527.9, reserve=500, active_balance=300
    ),
    liabilities=table({}, {"year": 2026}, **TOTALS | CHANGES, actuarial_assets=1000, market_assets=1100),
)


def projecting(plan, name):
    header, *rows = plan.inputs[name].strip().split("\n")
    return plan.having(**{name: "\n".join([f"{header},projected_earnings", *(f"{row},70" for row in rows)])})


# A change of each of these changes a result.
READ = [
    *cases(ASSETS, "returns", other_changes=5),
    *cases(CREDITED, "accounts", row=0, other_changes=5),
    *cases(FUNDED.having("contributions.paid_at = 0"), "returns", member_contributions=8),
    *cases(SHARED.having("contributions.paid_at = 0"), "accounts", row=0, member_contributions=8),
    *cases(projecting(DISCLOSED, "returns"), "returns", projected_earnings=80),
    *cases(projecting(DISCLOSED_ACCOUNTS, "accounts"), "accounts", projected_earnings=80),
    *cases(ASSETS, "returns", market_value_start=1100, contributions=55, benefits=65, expenses=6),
    *cases(ASSETS, "returns", market_return=0.1, expected_income=75),
    *cases(BY_END, "returns", market_value_end=1150),
    *cases(BY_INCOME, "returns", investment_income=110),
    *cases(VOTED, "returns", as_of=date(2025, 9, 30)),
    *cases(SMOOTHED_GIVEN, "returns", smoothed_return=0.05),
    *cases(DISCLOSED, "returns", **NEW_PAYERS),
    *cases(ASSETS, "opening_gains", year=2022, gain=60),
    *cases(ASSETS, "opening_gains", row=1, deferred=25),
    *cases(SPENT, "expense_history", year=2023, expenses=6),
    *cases(STATED_VALUE, "opening_assets", actuarial_value=1060),
    *cases(STATED_VALUE, "opening_assets", market_value=1100.5),  # More than rounding is rejected.
    *cases(SHARE, "larger_fund", market_value_start=3100, market_value_end=3400, other_changes=9),
    *cases(SHARE, "larger_fund", contributions=160, benefits=180, expenses=15),
    *cases(
        SHARE.having(larger_fund=table(year=2025, **LARGER, expected_income=200)),
        "larger_fund",
        expected_income=210,
    ),
    *cases(
        FUNDED.having(*SHARE.settings, "contributions.paid_at = 0", **SHARE.inputs),
        "larger_fund",
        member_contributions=40,
    ),
    *cases(VOTED, "decisions", year=2026, assumed_return=0.06, decided_on=date(2025, 12, 20), tolerance=0.01),
    *cases(BY_CLASS, "cmam", arithmetic_return=0.05, volatility=0.06, inflation=0.03),
    *cases(BY_PORTFOLIO, "cmam", row=0, year=2026, horizon=20, geometric_return=0.05),
    *cases(BY_CLASS, "allocation", weight=0.4004),
    *cases(BY_CLASS, "correlations", row=1, correlation=0.5),
    *cases(BY_PORTFOLIO, "simulated_returns", year=2026, horizon=30, confidence=0.8, nominal_return=0.03),
    *cases(FORMULA, "annuity_rates", annuity_rate=0.06, retiree_share=0.9, expense_share=0.01),
    *cases(
        FUNDED, "liabilities", accrued_liability=1300, normal_cost=35, member_contributions=12, payroll=220
    ),
    *cases(STATED, "liabilities", rate_group="B", actuarial_assets=900),
    *cases(
        STATED.having("gasb = { municipal_rate = 0.04, assume_sufficient = true }"),
        "liabilities",
        market_assets=900,
    ),
    *cases(DISCLOSED, "liabilities", **NEW_CHANGES),
    *cases(DISCLOSED, "liabilities", row=0, service_life=8),
    *cases(plans.AGGREGATE, "liabilities", present_value_of_benefits=1600, **PRESENT_VALUES),
    *cases(plans.SLOW_GROWTH, "payroll_history", payroll=190),
    *cases(PAY_AS_YOU_GO, "liabilities", expected_benefits=1600),
    *cases(plans.LOTTERY, "liabilities", granted_liability=55),
    *cases(plans.SENSITIVE, "liabilities", discount_rate=0.08),
    *cases(CLASSED, "employers", **{"class": "city"}),
    *cases(plans.CORRIDOR, "employers", echo="last_rate", opening_rate=0.35),
    *cases(SURCHARGED, "employers", echo="last_rate", opening_surcharge=0.005),
    *cases(FUNDED, "elections", year=2026, kind="raise", amount=30, years=5),
    *cases(FUNDED, "additions", year=2026, through=2024, rate=0.02, amount=5),
    *cases(LAYERS, "opening_layers", established=2021, source="benefits", balance=90),
    *cases(LAYERS, "opening_layers", years_remaining=12, pattern="level_dollar", payment_due=9),
    *cases(LAYERS, "opening_layers", ramp_years=4, ramp_step=2),
    *cases(LAYERS.having('amortization.method = "rolling"'), "opening_layers", kind="rolling"),
    *cases(FIXED_RATE, "future_normal_costs", year=2026, future_year=2027, normal_cost_rate=0.05),
    *cases(CREDITED, "accounts", row=0, opening_balance=400, expenses=1, member_contributions=8),
    # The accounts must still add up to the fund, to the dollar.
    *cases(CREDITED, "accounts", row=0, contributions=25.004, benefits=30.004, transfers=0.004),
    *cases(DISCLOSED_ACCOUNTS, "accounts", **NEW_PAYERS),
    *cases(CREDITED, "internal_accounts", year=2026, rate_group="B", from_members=12),
    *cases(CREDITED, "internal_accounts", **{name: amount + 3 for name, amount in _INTERNAL.items()}),
    *cases(DISCLOSED, "employer_contributions", paid=15.4, for_own_liability=3, covered_payroll=120),
    *cases(DISCLOSED, "monthly_flows", net_flow=4.9),
    *cases(DISCLOSED, "opening_deferrals", established=2023, kind="assumption_change", amount=60, years=4),
    *cases(
        RESERVES, "reserves", effective_rate=0.09, reserve=490, dividend_liability=60, opening_balance=510
    ),
    *cases(RESERVES, "reserves", transfers=35, benefits=40, earnings=50, annuities=55),
    *cases(RESERVES, "reserves", assumption_gain=5, active_balance=350),
    *cases(RESERVES_ALONE, "reserves", fund_balance=540),
    *cases(RESERVES, "opening_adjustments", year=2019, adjustment=0.03, average_adjustment=0.01),
    *cases(RESERVES, "cpi", year=2019),
    # Its compound averages have the same name.
    *cases(RESERVES, "cpi", echo=None, inflation=0.05),
    *cases(WAIVED, "waivers", year=2026, gate="payroll", subject="other"),
]

# These only tie a row to a year, or to another input's row. A wrong one is rejected or warned of.
MATCHED = [
    *cases(ASSETS, "returns", year=2024, fund="other"),
    *cases(ASSETS, "opening_gains", fund="other"),
    *cases(SPENT, "expense_history", rate_group="B"),
    *cases(STATED_VALUE, "opening_assets", fund="other", year=2024),
    *cases(SHARE, "larger_fund", fund="other", year=2024),
    *cases(BY_CLASS, "cmam", firm="C", asset_class="cash"),
    *cases(BY_CLASS, "allocation", year=2026, asset_class="cash"),
    *cases(BY_CLASS, "correlations", row=1, year=2026, firm="B", asset_class="cash", other_class="cash"),
    *cases(FORMULA, "annuity_rates", year=2023),
    *cases(FUNDED, "liabilities", year=2024, account="other"),
    *cases(FUNDED, "employers", fund="other", joined=2026),
    *cases(DISCLOSED, "employers", employer_id="Z", rate_group="B"),
    *cases(FUNDED, "elections", rate_group="B"),
    *cases(FUNDED, "additions", employer_id="B", rate_group="B"),
    *cases(LAYERS, "opening_layers", rate_group="B", account="other"),
    *cases(plans.SLOW_GROWTH, "payroll_history", year=2019, rate_group="B"),
    *cases(FIXED_RATE, "future_normal_costs", rate_group="B"),
    *cases(CREDITED, "accounts", year=2024, rate_group="C", account="other"),
    *cases(MERGED, "mergers", year=2025, rate_group="C", merged_into="C"),
    *cases(DISCLOSED, "employer_contributions", year=2027, employer_id="Z", rate_group="B"),
    *cases(DISCLOSED, "monthly_flows", year=2027, fund="other", month=1),
    *cases(DISCLOSED, "opening_deferrals", row=0, rate_group="B", employer_id="Z"),
    *cases(DISCLOSED, "gasb_history", year=2099, rate_group="B"),
    *cases(RESERVES, "reserves", year=2024, fund="other"),
    *cases(RESERVES, "opening_adjustments", fund="other"),
    *cases(BY_PORTFOLIO, "peers", year=2099),
    *cases(BY_PORTFOLIO, "published_figures", year=2099),
]

# A change of each of these changes nothing, and the read log reports it.
UNREAD = [
    *cases(MARKET_GIVEN, "returns", other_changes=5),
    *cases(projecting(FUNDED, "returns"), "returns", projected_earnings=80),
    *cases(projecting(SHARED, "accounts"), "accounts", projected_earnings=80),
    *cases(MARKET_GIVEN, "returns", market_value_start=1100, contributions=55, benefits=65, expenses=6),
    *cases(MARKET_GIVEN, "returns", market_value_end=1200, investment_income=90, expected_income=75),
    *cases(MARKET_GIVEN, "returns", smoothed_return=0.02, **NEW_PAYERS),
    *cases(FUNDED, "returns", **NEW_PAYERS),
    *cases(ASSETS, "opening_gains", row=0, deferred=20),
    *cases(ASSETS, "opening_gains", row=1, gain=60),
    *cases(SPENT, "expense_history", row=0, expenses=6),
    *cases(SHARE, "larger_fund", member_contributions=40),
    *cases(BY_CLASS, "cmam", row=0, arithmetic_return=0.05),
    *cases(BY_PORTFOLIO, "allocation", weight=0.5),
    *cases(BY_PORTFOLIO, "correlations", row=1, correlation=0.5),
    *cases(FORMULA, "annuity_rates", row=0, retiree_share=0.9, expense_share=0.01),
    *cases(FUNDED, "liabilities", granted_liability=800, service_life=8, **NEW_CHANGES),
    *cases(RESERVES_ALONE, "liabilities", actuarial_assets=900, market_assets=900, **NEW_CHANGES),
    *cases(FUNDED, "employers", echo="last_rate", opening_rate=0.35, opening_surcharge=0.03),
    *cases(SHARED, "accounts", member_contributions=8, nonemployer_contributions=8),
    *cases(RESERVES_ALONE, "reserves", active_balance=350),
]

# A change of each of these changes no result but its own copy, and the read log says that it is only shown.
SHOWN = [
    *cases(VOTED, "decisions", note="Motion 2"),
    *cases(WAIVED, "waivers", echo="waiver_reason", reason="Confirmed"),
    *cases(WAIVED, "waivers", echo="waived_by", approved_by="The actuary"),
    *cases(FUNDED, "liabilities", present_value_of_benefits=1600),
    *cases(
        FUNDED.having(liabilities=table(**TOTALS, member_balances=200, inactive_liability=600)),
        "liabilities",
        member_balances=250,
        inactive_liability=650,
    ),
    *cases(plans.AGGREGATE.having('funding.cost_method = "individual"'), "liabilities", **PRESENT_VALUES),
    *cases(FUNDED, "employers", name="Birch"),
    *cases(LAYERS, "opening_layers", original_balance=130, original_years=25),
    *cases(BY_PORTFOLIO, "peers", peer="A third system", state="WA", assumed_return=0.07),
    *cases(BY_PORTFOLIO, "published_figures", row=0, row_year=2023),
    *cases(DISCLOSED, "employer_contributions", paid_since=5),
    *cases(DISCLOSED, "gasb_history", **{name: figure * 2 for name, figure in HISTORY.items()}),
    *cases(RESERVES, "reserves", annuitants=11),
    *cases(RESERVES, "opening_adjustments", **{name: figure * 2 for name, figure in PAST.items()}),
]
