"""The required contribution, built up in dollars to the day on which it is paid."""

from collections.abc import Iterator

import polars as pl

from schemas.formats import counted
from schemas.results.contributions import ContributionBuildup, ContributionRates
from warehouse.report.exhibit import Columns, Exhibit, listing, transposed
from warehouse.report.forms import DAY, DOLLARS, MONEY, TEXT
from warehouse.report.valuation import Valuation

col = pl.col
_SIDE_BY_SIDE = 4
_ADC, _REQUIRED = "Actuarially determined contribution (ADC)", "Required contribution"
_AMOUNTS = (
    *("normal_cost", "expenses", "member_contributions", "amortization_payment", "at_year_start"),
    *("at_payment_date", "before_delay", "after_delay", "other_costs", "adc_amount"),
)


def _lines(valuation: Valuation, groups: pl.DataFrame) -> Columns:
    """The lines that make a difference to any rate group."""

    def differ(one: pl.Expr, other: pl.Expr | float) -> bool:
        return bool(groups.select(((one - other).abs() >= 0.5).any()).item())

    parts = col("normal_cost") + col("expenses") - col("member_contributions") + col("amortization_payment")
    has_interest = differ(parts, col("at_payment_date"))
    policies = map(valuation.policy.contributions_for, (None, *valuation.policy.classes))
    payroll = " or ".join(sorted({policy.payroll for policy in policies})).capitalize()
    lines = {
        f"{payroll} payroll for the coming year": ("base_payroll", True),
        "Normal cost": ("normal_cost", True),
        "Administrative expenses": ("expenses", differ(col("expenses"), 0)),
        "Less member contributions": ("member_contributions", True),
        "Amortization payments": ("amortization_payment", True),
        "Total, on the first day of the year": ("at_year_start", has_interest),
        "With interest to the day of payment" if has_interest else "Total": ("at_payment_date", True),
        "Not below zero": ("before_delay", differ(col("before_delay"), col("at_payment_date"))),
        "Grown through the delay": ("after_delay", bool(groups["delay"].max())),
        "Other costs": ("other_costs", differ(col("other_costs"), 0)),
        _ADC: ("adc_amount", True),
        _REQUIRED: ("contribution_amount", differ(col("contribution_amount"), col("adc_amount"))),
        "Payroll in the contribution year": ("contribution_payroll", True),
    }
    return {label: (name, DOLLARS) for label, (name, matters) in lines.items() if matters}


def _note(valuation: Valuation, groups: pl.DataFrame) -> str:
    policy = valuation.policy
    names = (None, *policy.classes)
    parts = [
        "Covered payroll is the active members' pay before any of them leaves, since those who leave are "
        "replaced. The normal cost and the member contributions are their rates of pay on it."
        * any(policy.contributions_for(name).payroll == "covered" for name in names),
        "With a lag, they are grown with payroll to the following year."
        * any(policy.amortization_for(name).lag for name in names),
        "Each part has its own date in the year, and is moved from it at the assumed return."
        * ("Total" not in _lines(valuation, groups)),
        "A pay-as-you-go fund's ADC is not built up in this way, and is left out."
        * bool(valuation.paying_as_they_go),
    ]
    return " ".join(filter(None, parts))


def contribution(valuation: Valuation) -> Iterator[Exhibit]:
    accounts = valuation[ContributionBuildup]
    if accounts.is_empty():
        return
    required = valuation[ContributionRates].select(
        "rate_group", "contribution_amount", "contribution_payroll"
    )
    groups = accounts.group_by("rate_group").agg(
        col(_AMOUNTS).sum(), col("base_payroll", "delay", "payment_date").max()
    )
    groups = valuation.named(groups.join(required, on="rate_group")).sort("rate_group")
    lines = _lines(valuation, groups)
    whole = groups.select(col(str(name)).sum() for name, _ in lines.values())
    shown, headings = whole, ["Amount" if groups.height == 1 else "All rate groups"]
    if 1 < groups.height <= _SIDE_BY_SIDE:
        shown, headings = pl.concat([groups[whole.columns], whole]), [*groups["name"], "Total"]
    sentence = f"The ADC is {MONEY(whole['adc_amount'].item())}"
    if groups.height > 1:
        sentence += f" for {counted(groups.height, 'rate group')}"
    if len(days := groups["payment_date"].unique()) == 1 and days.item():
        sentence += f", if it is paid on {DAY(days.item())}"
    every: Columns = {"Rate group": ("name", TEXT), "Day of payment": ("payment_date", DAY), **lines}
    yield Exhibit(
        "How the contribution is built up",
        [f"{sentence}."],
        transposed("In dollars", shown, headings, lines, strong=(_ADC, _REQUIRED)),
        listing("Every rate group", groups if groups.height > 1 else groups.clear(), every, shown=0),
        note=_note(valuation, groups),
    )
