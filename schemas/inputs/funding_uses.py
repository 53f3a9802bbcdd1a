"""When the columns of the inputs on assets, liabilities, employers and GASB are read."""

import polars as pl

from schemas.fields import BASE_ACCOUNT
from schemas.inputs.assets import PAYERS, ExpenseHistory, LargerFund, OpeningGains, Returns
from schemas.inputs.employers import Accounts, Employers
from schemas.inputs.gasb import EmployerContributions, GasbHistory
from schemas.inputs.history import ValuationHistory
from schemas.inputs.liabilities import LiabilityTotals
from schemas.inputs.uses import ROWS, Valuation, only_shown, read_only_if

_CHANGES = ("benefit_change", "assumption_change", "method_change")


def _smooths(year: Valuation) -> bool:
    return year.policy.smooths


def _discloses(year: Valuation) -> bool:
    return bool(year.policy.gasb and year.policy.amortization)


def _tells_payers_apart(year: Valuation) -> bool:
    policy = year.policy
    return _discloses(year) or policy.states_payment_date or policy.cost_method == "frozen_entry_age"


def _needs_smoothed_return(year: Valuation) -> bool:
    rule = year.policy.return_rule
    return bool(year.policy.dividends or year.policy.amortization or (rule and rule.measure == "smoothed"))


def _still_deferred(year: Valuation) -> pl.Expr:
    smoothings = {fund: year.policy.smoothing(fund) for fund in year.inputs[OpeningGains]["fund"]}
    periods = {fund: 1 if one.method == "market" else one.years for fund, one in smoothings.items() if one}
    period = pl.col("fund").replace_strict(periods, default=None, return_dtype=pl.Int64)
    return pl.col("year") + period > year.year


def _within_a_mean(year: Valuation) -> pl.Expr:
    terms = map(year.policy.contributions_for, (None, *year.policy.classes))
    longest = max((each.expenses and each.expenses.average_years) or 0 for each in terms)
    return pl.col("year") + longest > year.year


def _has_other_account(year: Valuation) -> bool:
    of_colas = {tier.cola.account for tier in year.policy.tiers.values() if tier.cola}
    return bool({*year.inputs[LiabilityTotals]["account"], *of_colas} - {BASE_ACCOUNT})


def _starts_from_last_rate(year: Valuation, surcharge: bool) -> bool:
    """A limit on the rate's move needs it, and so does a projection's first year, with a lag or a delay."""
    policy = year.policy
    for name in (None, *policy.classes) if policy.amortization else ():
        terms = policy.contributions_for(name)
        limited = terms.surcharge and _has_other_account(year)
        if (limited if surcharge else terms.rule == "funded_corridor") or policy.years_to_contribution(name):
            return True
    return False


read_only_if(
    Returns,
    _smooths,
    "without [assets]",
    *("market_value_start", "contributions", *PAYERS, "benefits", "expenses"),
    *("market_value_end", "investment_income", "expected_income", "other_changes"),
    level="note",
)
read_only_if(
    Returns, _tells_payers_apart, "without [gasb], paid_at or frozen entry age", "member_contributions"
)
read_only_if(Returns, _discloses, "without [gasb]", "nonemployer_contributions")
read_only_if(Returns, _discloses, "without [gasb]", "projected_earnings", level="note")
read_only_if(Accounts, _discloses, "without [gasb]", "projected_earnings", level="note")
read_only_if(
    Returns, _needs_smoothed_return, "where the rule tests the market return", "smoothed_return", level="note"
)

read_only_if(
    LargerFund, lambda year: year.policy.states_payment_date, "without paid_at", "member_contributions"
)
read_only_if(ExpenseHistory, _within_a_mean, "for a year that no mean of expenses covers", ROWS, level="note")
read_only_if(OpeningGains, _still_deferred, "for a gain that was fully recognized before first_year", ROWS)
read_only_if(OpeningGains, pl.col("deferred").is_null(), "where deferred is given", "gain")

read_only_if(
    Accounts,
    lambda year: _tells_payers_apart(year) or year.policy.credits_regular_interest,
    "without [gasb], paid_at, frozen entry age or regular interest",
    "member_contributions",
)
read_only_if(Accounts, _discloses, "without [gasb]", "nonemployer_contributions")

read_only_if(
    LiabilityTotals,
    lambda year: (
        year.year > year.policy.plan.first_year or year.year - 1 in year.inputs[ValuationHistory]["year"]
    ),
    "in first_year, unless valuation_history has the year before",
    *_CHANGES,
    level="note",
)
read_only_if(
    LiabilityTotals,
    lambda year: year.policy.amortization or not year.policy.dividends,
    "in a plan with [dividends] and no [amortization]",
    *("actuarial_assets", "market_assets", *_CHANGES),
    level="note",
)
read_only_if(
    LiabilityTotals,
    lambda year: pl.col("account").is_in([revenue.account for revenue in year.policy.revenue.values()]),
    "for an account that gets no dedicated revenue",
    "granted_liability",
)
read_only_if(LiabilityTotals, _discloses, "without [gasb]", "service_life")
only_shown(
    LiabilityTotals,
    *("present_value_of_benefits", "present_value_of_pay", "present_value_of_member_contributions"),
    unless=lambda policy: policy.cost_method,
)

read_only_if(
    Employers,
    lambda year: _starts_from_last_rate(year, surcharge=False),
    "without a funded corridor, a lag or a delay",
    "opening_rate",
)
read_only_if(
    Employers,
    lambda year: _starts_from_last_rate(year, surcharge=True),
    "without a limit on another account's surcharge, a lag or a delay",
    "opening_surcharge",
)
only_shown(LiabilityTotals, "member_balances", "inactive_liability")
only_shown(Employers, "name")

only_shown(EmployerContributions, "paid_since")
only_shown(GasbHistory, *(name for name, column in GasbHistory.spec().columns.items() if not column.key))
