"""For each limit, made-up data in which its figure is `x`, for the subject A in 2024."""

from datetime import date

import polars as pl

from flows.plan.folder import file_inputs
from schemas.inputs.admission import FileParts
from schemas.inputs.census import Census, Extract
from schemas.inputs.decrements import DecrementRates
from schemas.policy.file import PlanFile
from schemas.policy.intake import InputFormat
from schemas.results.assets import Assets
from schemas.results.contributions import EmployerRates
from schemas.results.dividends import AnnuityFunds, Dividends
from schemas.results.funding import FundedStatus, RateGroups
from schemas.results.gain_sources import DemographicSplits
from schemas.results.history import PublishedValuations
from schemas.results.liabilities import Liabilities, LiabilitiesByStatus
from schemas.table import Tables
from tests.flows.intake.plans import PLAN
from transforms.quality.extracts import Extracts
from transforms.quality.files import Files
from transforms.step import Step

MODELS = {model.spec().name: model for model in (*file_inputs(), Census)}
NO_CENSUS = PLAN.partition("[valuation]")[0]
BIG = 1e9


def policy(toml=NO_CENSUS):
    return PlanFile.parse(toml).first


def table(model, *rows):
    """Its ids are A and its year is 2024, unless a row says otherwise. Any other column is null."""
    schema = model.no_rows().schema
    usual = dict.fromkeys(("fund", "rate_group", "employer_id", "firm"), "A")
    usual |= {"year": 2024, "account": "base", "source_file": f"inputs/{model.spec().name}.csv"}
    cells = [usual | {"source_row": number} | row for number, row in enumerate(rows, 2)]
    assert all(name in schema for row in rows for name in row)
    return pl.DataFrame([{name: row.get(name) for name in schema} for row in cells], schema)


def file(name, *rows, toml=NO_CENSUS):
    return Files(Tables({MODELS[name]: table(MODELS[name], *rows)}), policy(toml), FileParts.no_rows())


def share(name, column, other):
    return lambda x: file(name, {column: x * BIG, other: BIG})


def groups(*sizes, column="accrued_liability"):
    """A is the last, and has every amount but `column` at 0."""
    names = [*(f"G{number}" for number in range(1, len(sizes))), "A"]
    rows = [{"rate_group": name, "payroll": 0, column: size} for name, size in zip(names, sizes, strict=True)]
    return file("liabilities", *rows)


def census(rows, place="a.csv", settings=""):
    usual = {"source_file": f"inputs/census/2024/{place}", "service": 10, "birth_date": date(1980, 6, 15)}
    usual["member_id"] = "1"
    section = policy(PLAN + settings).inputs.get("census", InputFormat())
    files = [(section.overridden(section.patterns_for(f"2024/{place}")), [usual["source_file"]])]
    return Extracts(table(Extract, *(usual | row for row in rows)), files)


def member(column, amount):
    return {"status": "active" if column == "salary" else "retired", column: amount}


def members(column, count, **keys):
    return lambda x: census([member(column, x)] * count, **keys)


def births(x):
    count = round(x * 10_000)
    return census([{"birth_date": date(1970, 1, 1)}] * count + [{}] * (10_000 - count))


def rate_table(key, *others, setting=""):
    """`x` is at age 40, and the others are at the ages after it."""

    def build(x):
        tables = f'[tiers.one.tables]\n{key} = {{ table = "A"{setting} }}\n'
        plan = policy(PLAN.partition("[tiers.one.tables]")[0] + tables)
        name = getattr(plan.tiers["one"].tables, key).stored_as("A")
        rows = [{"stored_as": name, "age": age, "rate": rate} for age, rate in enumerate((x, *others), 40)]
        return Step(2024, plan, Tables({DecrementRates: table(DecrementRates, *rows)}))

    return build


def valued(name=None, row=None, results=None):
    """Two rate groups, of which A has a billion dollars of everything, but for `results`."""
    both = ({}, {"rate_group": "B"})
    status = dict.fromkeys(
        ("accrued_liability", "unfunded_liability", "actuarial_assets", "market_assets"), BIG
    )
    rows = {
        Liabilities: [{"accrued_liability": BIG, "payroll": BIG, "origin": "census"} | one for one in both],
        FundedStatus: [status | {"assets_from": "accounts"} | one for one in both],
        RateGroups: [{}, {"rate_group": "B", "fund": "B"}],
        EmployerRates: [{"contribution_payroll": BIG}],
        Assets: [{"market_value_start": BIG, "market_value": BIG}],
        Dividends: [{"fund_balance": BIG, "reserve": BIG, "annuities": BIG}],
        LiabilitiesByStatus: [{"accrued_liability": BIG, "headcount": 1000}],
        DemographicSplits: [{"benefits_paid": 0, "benefits_estimated": 0, "members_other": 0}],
        AnnuityFunds: [{"opening_balance": BIG, "earnings": BIG}],
    }
    for model, cells in (results or {}).items():
        rows[model][0] |= cells
    inputs = Tables({MODELS[name]: table(MODELS[name], row)} if name else {})
    return Step(2024, policy(), inputs, None, Tables({model: table(model, *rows[model]) for model in rows}))


def given(name, column):
    return lambda x: valued(name, {column: x * BIG})


def computed(model, column):
    return lambda x: valued(results={model: {column: x * BIG}})


def published(column):
    """The plan's figure, beside those of its two rate groups together."""

    def build(x):
        step = valued()
        step.results[PublishedValuations] = table(PublishedValuations, {column: x * 2 * BIG})
        return step

    return build


def two_years(name, before, after):
    """For the gates, which compare a year with the one before."""
    model, plan = MODELS[name], policy(PLAN)
    prior = Step(2023, plan, Tables({model: table(model, *before)} if before else {}))
    return Step(2024, plan, Tables({model: table(model, *after)}), prior)


def census_change(column):
    def rows(amount):
        return [member(column, amount) | {"birth_date": date(1950, 6, 15)}]

    return lambda x: two_years("census", rows(50_000), rows(50_000 * (1 + x)))


def aged(days):
    return [member("salary", 50_000) | {"birth_date": date.fromordinal(date(1970, 6, 15).toordinal() - days)}]


_RATES = {
    "interest_rate": ("decisions", "assumed_return"),
    "arithmetic_return": ("cmam", "arithmetic_return"),
    "inflation": ("cmam", "inflation"),
    "volatility": ("cmam", "volatility"),
    "smoothed_return": ("reserves", "effective_rate"),
    "market_return": ("returns", "market_return"),
    "contribution_rate": ("employers", "opening_rate"),
}
CASES = {
    **{
        f"{side}_{limit}": lambda x, name=name, column=column: file(name, {column: x})
        for limit, (name, column) in _RATES.items()
        for side in ("high", "low")
    },
    "high_opening_surcharge": lambda x: file("employers", {"opening_surcharge": x}),
    "high_adjustment": lambda x: file("opening_adjustments", {"adjustment": -x, "year": 2008}),
    "high_expense_share": lambda x: file(EXPENSE_INPUT, {"expense_share": x}),
    "contributions_to_assets": share("returns", "contributions", "market_value_start"),
    "benefits_to_assets": share("returns", "benefits", "market_value_start"),
    "expenses_to_assets": share("returns", "expenses", "market_value_start"),
    "income_to_assets": share("returns", "expected_income", "market_value_start"),
    "member_share": share("returns", "member_contributions", "contributions"),
    "nonemployer_share": share("returns", "nonemployer_contributions", "contributions"),
    "account_member_share": share("accounts", "member_contributions", "contributions"),
    "liability_to_payroll": share("liabilities", "accrued_liability", "payroll"),
    "members_to_payroll": share("liabilities", "member_contributions", "payroll"),
    "market_to_actuarial": share("liabilities", "market_assets", "actuarial_assets"),
    "granted_to_liability": share("liabilities", "granted_liability", "accrued_liability"),
    "pvb_to_liability": share("liabilities", "present_value_of_benefits", "accrued_liability"),
    "payouts_to_liability": share("liabilities", "expected_benefits", "accrued_liability"),
    "changes_to_liability": share("liabilities", "method_change", "accrued_liability"),
    "transfer_member_share": share("internal_accounts", "from_members", "retirement_transfers"),
    "dividends_to_reserve": share("reserves", "dividend_liability", "reserve"),
    "reserve_to_balance": share("reserves", "reserve", "fund_balance"),
    "earlier_dividends": share("opening_adjustments", "dividend_liability", "reserve"),
    "earlier_granted": share("opening_adjustments", "granted", "reserve"),
    "payment_to_balance": share("opening_layers", "payment_due", "balance"),
    "cash_flow_to_assets": share("returns", "benefits", "market_value_start"),
    "normal_cost_to_payroll": share("liabilities", "normal_cost", "payroll"),
    "yearly_change": lambda x: file(
        "returns", {"year": 2023, "contributions": 1, "benefits": BIG}, {"contributions": x, "benefits": 1}
    ),
    "repeated_layer": lambda x: file("opening_layers", *[{"balance": BIG}] * x),
    "plan_size": lambda x: file("returns", {"market_value_start": x}),
    "group_size": lambda x: groups(5 * BIG, BIG, x * BIG),
    "small_group_size": lambda x: groups(BIG, 1e7, x * 1e7),
    "group_payroll": lambda x: groups(2e7, 5e5, x, column="payroll"),
    **{
        name: case
        for column in ("salary", "benefit")
        for name, case in {
            f"hourly_{column}": members(column, 20),
            f"low_median_{column}": members(column, 5),
            f"high_median_{column}": members(column, 5),
            f"multiplied_{column}": members(
                column, 1, settings=f'[inputs.census]\nunits.{column} = "monthly"'
            ),
            f"periodic_{column}": members(column, 5, place="Monthly.csv"),
            f"low_{column}": members(column, 1),
            f"high_{column}": members(column, 1),
            f"all_nines_{column}": lambda x, column=column: census([member(column, 99_998 + x)]),
            f"zero_{column}": members(column, 2),
            f"counted_{column}": lambda x, column=column: census([member(column, x) | {"count": 6}]),
        }.items()
    },
    **dict.fromkeys(
        ("weekly_hours", "quarterly_hours", "zero_hourly_pay"),
        lambda x: census([{"hourly_rate": 1, "hours": x}]),
    ),
    "low_hours": lambda x: census([{"hourly_rate": 30, "hours": hours} for hours in (x, 2080, 2080)]),
    "high_hourly_rate": lambda x: census([{"hourly_rate": x, "hours": 2080}]),
    "salary_per_period": lambda x: census([{"salary": x, "salary_per": "monthly"}]),
    "repeated_extract": lambda x: census([{"source_file": f"{copy}.csv"} for copy in range(x)] * 3),
    "grid_and_extract": lambda x: census(
        [
            row | {"employer_id": "E", "status": "active", "tier": "one"}
            for row in ({}, {"member_id": "grid:1", "count": x, "source_file": "grid.csv"})
        ]
    ),
    "placeholder_births": births,
    "running_count": lambda x: census([{"count": min(row, round(x * 200)) + 1} for row in range(201)]),
    "counted_birthdays": lambda x: census(
        [{"count": 3, "birth_date": date(1980, 6, 1 + day)} for day in range(x)]
    ),
    "disability_rates": rate_table("duty_disability", 0.001, setting=', rates = "fraction"'),
    "salary_growth_rates": rate_table("salary_growth", 0.03),
    "termination_rates": rate_table("termination", 0.9),
    "mortality_rates": rate_table("mortality_active", 0.001, 0.002, 0.003),
    "opening_gains": given("opening_gains", "gain"),
    "funded_ratio": computed(FundedStatus, "market_assets"),
    "group_funded_ratio": computed(FundedStatus, "actuarial_assets"),
    **dict.fromkeys(
        ("high_group_layers", "low_group_layers", "high_layers", "low_layers"),
        given("opening_layers", "balance"),
    ),
    "election_size": given("elections", "amount"),
    "opening_members": given("internal_accounts", "opening_members"),
    "opening_retirees": given("internal_accounts", "opening_retirees"),
    "retirement_transfers": given("internal_accounts", "retirement_transfers"),
    "additions_to_payroll": given("additions", "amount"),
    "covered_payroll": given("employer_contributions", "covered_payroll"),
    "opening_deferrals": given("opening_deferrals", "amount"),
    "earlier_liability": given("gasb_history", "total_pension_liability"),
    "earlier_net_position": given("gasb_history", "fiduciary_net_position"),
    "earlier_payroll": given("gasb_history", "covered_payroll"),
    "payroll_history": given("payroll_history", "payroll"),
    "expense_history": given("expense_history", "expenses"),
    "annuity_fund_balance": computed(Dividends, "fund_balance"),
    "annuity_fund_opening": computed(AnnuityFunds, "opening_balance"),
    "annuity_fund_earnings": computed(AnnuityFunds, "earnings"),
    "annuities_to_reserve": computed(Dividends, "annuities"),
    "earlier_annuities": given("opening_adjustments", "annuities"),
    "earlier_fund_balance": given("opening_adjustments", "fund_balance"),
    "earlier_reserve": given("opening_adjustments", "reserve"),
    "published_values": published("market_value"),
    "published_parts": published("inactive_liability"),
    "published_gains": published("gain"),
    "published_payroll": published("payroll"),
    "published_costs": published("contribution_amount"),
    "other_loss": computed(DemographicSplits, "members_other"),
}
EXPENSE_INPUT = next(name for name, model in MODELS.items() if "expense_share" in model.spec().columns)

GATE_CASES = {
    "headcount": lambda x: two_years("census", aged(0) * 1000, aged(0) * round(1000 * (1 + x))),
    "payroll": census_change("salary"),
    "average_age": lambda x: two_years("census", aged(0), aged(round((x - 1) * 365.25))),
    "average_benefit": census_change("benefit"),
    "accrued_liability": lambda x: two_years(
        "liabilities", [{"accrued_liability": BIG}], [{"accrued_liability": BIG * (1 + x)}]
    ),
    "missing_employer": lambda x: two_years("census", aged(0), [aged(0)[0] | {"employer_id": "BA"[x]}]),
    "returns": lambda x: two_years("returns", [], [{"market_return": x}]),
    "survey_weights": lambda x: two_years("allocation", [], [{"asset_class": "stocks", "weight": x}]),
    "survey_returns": lambda x: two_years("cmam", [], [{"geometric_return": x}]),
}
