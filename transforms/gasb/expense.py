"""Each rate group's changes in the net pension liability, its pension expense and its deferrals."""

import polars as pl

from schemas.inputs.gasb import POOL_KINDS, OpeningDeferrals
from schemas.results.contributions import ContributionRates
from schemas.results.disclosures import GasbLiabilities
from schemas.results.gasb import GasbDeferrals, GasbExpense
from schemas.results.liabilities import Liabilities
from transforms.decimals import known_sum
from transforms.funding.due import due_this_year
from transforms.funding.mergers import as_merged, last_merged, successor
from transforms.gasb import deferrals
from transforms.gasb.changes import with_changes
from transforms.gasb.flows import PART_LEFT, with_flows
from transforms.gasb.stated_earnings import with_stated_earnings
from transforms.keys import attach, stack, totals
from transforms.row_notes import first_code, report_notes, with_note
from transforms.step import Step

col = pl.col
opening, closing, benefits = col("opening_liability"), col("total_pension_liability"), col("benefits")
net_flow = col("contributions") - benefits - col("expenses") + col("transfers")
starting = col("starting")
covered_payroll = pl.coalesce("covered_payroll", "payroll")
"""Of a valuation's liabilities. Releases 0.1 and 0.2 stored only the expected pay."""
_no_opening_figures = (opening - col("opening_position") + col("service_cost")).is_null()
_RECOGNIZED = [f"{kind}_recognized" for kind in POOL_KINDS]


def of_groups(step: Step, paid: pl.DataFrame) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Put `GasbExpense`. Gives its rows with their workings, and the rate groups' own bases."""
    groups = with_stated_earnings(step, _with_position(with_flows(step, _with_last_year(step))))
    groups = _with_liability(step, with_changes(step, groups))
    new = deferrals.arising(
        step,
        groups.filter(~starting, closing.is_not_null()),
        experience=col("experience"),
        assumption_change=col("assumption_change"),
        investment=col("projected_earnings") - col("investment_income"),
    )
    old = deferrals.carried(step, groups.filter(starting)["rate_group"])
    bases = deferrals.measured(step, old, new).join(
        groups.drop_nulls("net_pension_liability"), "rate_group", "semi"
    )
    groups = _with_schedule(step, _with_expense(groups, bases), paid)
    groups = with_note(attach(groups, _left_out(step, groups), "rate_group"), _note(step))
    step.put(GasbExpense, groups)
    _verify(step, groups)
    matters = ~starting | (col("left_out") == step.year) & col("has_bases")
    report_notes(step, "GASB", groups.filter(matters, closing.is_not_null()))
    _warn_of_vanished(step, groups)
    return groups, bases


def _warn_of_vanished(step: Step, groups: pl.DataFrame) -> None:
    balances = col("net_pension_liability", "deferred_outflows", "deferred_inflows")
    still_open = step.last(GasbExpense).filter(pl.any_horizontal(balances.abs() >= 0.5))
    gone = still_open.select(rate_group=successor(step)).join(groups, "rate_group", "anti")
    step.report_groups("gasb/open-balances-dropped", gone, last_year=step.year - 1, year=step.year)


def _with_last_year(step: Step) -> pl.DataFrame:
    """A rate group is `starting` if its liability a year ago is not known. One that is `new` had none."""
    last = attach(
        last_merged(step, GasbLiabilities),
        last_merged(step, GasbExpense).select(
            "rate_group",
            last_outflows="deferred_outflows",
            last_inflows="deferred_inflows",
            had_expense=True,
        ),
        "rate_group",
    ).select(
        *("rate_group", "last_outflows", "last_inflows", "had_expense", "service_life"),
        opening_liability="total_pension_liability",
        opening_position="fiduciary_net_position",
        service_cost="next_service_cost",
        last_rate="single_discount_rate",
        last_return="long_term_return",
    )
    now = step.results[GasbLiabilities].drop("service_life", "note")
    new = pl.lit(not step.last(GasbExpense).is_empty()) & col("had_expense").is_null()
    nothing = col("opening_liability", "opening_position", "service_cost", "last_outflows", "last_inflows")
    return (
        attach(now, last, "rate_group")
        .with_columns(new=new)
        .with_columns(
            nothing.fill_null(pl.when("new").then(0.0)),
            col("last_return").fill_null(pl.when("new").then("long_term_return")),
        )
        .with_columns(starting=_no_opening_figures)
    )


def _with_position(groups: pl.DataFrame) -> pl.DataFrame:
    """projected earnings = r × (opening net position + net flow / 2 + timing adjustment)

    r is last year's long-term return.
    """
    restated = (col("opening_balance") - col("opening_position")).fill_null(0.0)
    return groups.with_columns(col("transfers") + restated).with_columns(
        projected_earnings=col("last_return")
        * (col("opening_position") + net_flow / 2 + col("timing_adjustment"))
    )


def _with_liability(step: Step, groups: pl.DataFrame) -> pl.DataFrame:
    """interest = d × (opening liability + service cost × year left − benefits / 2).

    d is last year's single rate. All the liability that a new rate group brings is a change of benefit terms.
    """
    assert step.policy.gasb
    cost, left = col("service_cost"), PART_LEFT[step.policy.gasb.service_cost_at]
    new = pl.when("new")
    return groups.with_columns(
        interest=new.then(0.0).otherwise(col("last_rate") * (opening + cost * left - benefits / 2)),
        benefit_change=new.then(closing + benefits).otherwise("benefit_change"),
        assumption_change=new.then(0.0).otherwise("assumption_change"),
    ).with_columns(
        experience=closing
        - (opening + cost + col("interest") + col("benefit_change") + col("assumption_change") - benefits)
    )


def _with_expense(groups: pl.DataFrame, bases: pl.DataFrame) -> pl.DataFrame:
    """expense = service cost + interest + benefit change − members' contributions − projected earnings
    + expenses − transfers + all that is recognized this year
    """
    parts = {
        name: known_sum(col("recognized").filter(col("kind") == kind))
        for name, kind in zip(_RECOGNIZED, POOL_KINDS, strict=True)
    }
    sums = totals(bases, "rate_group", **parts, has_bases=pl.len() > 0)
    sums = attach(sums, deferrals.outflows_and_inflows(bases, "rate_group"), "rate_group")
    # With no bases in a first year, none may have been given. Later, there are none.
    none = pl.when(col("has_bases").is_null(), ~starting, closing.is_not_null()).then(0.0)
    added = col("service_cost") + col("interest") + col("benefit_change") + col("expenses")
    taken = col("member_contributions") + col("projected_earnings") + col("transfers")
    return (
        attach(groups, sums, "rate_group")
        .with_columns(col(*_RECOGNIZED, "outflows", "inflows").fill_null(none))
        .with_columns(
            pension_expense=added - taken + pl.sum_horizontal(_RECOGNIZED, ignore_nulls=False),
            deferred_outflows="outflows",
            deferred_inflows="inflows",
        )
    )


def _with_schedule(step: Step, groups: pl.DataFrame, paid: pl.DataFrame) -> pl.DataFrame:
    """The year's payroll, and the ADC that an earlier valuation set for it: on that payroll, if known."""
    due = as_merged(step, ContributionRates, due_this_year(step, ContributionRates))
    expected = totals(step.last(Liabilities), "rate_group", payroll=covered_payroll.max())
    for part in (
        due.select("rate_group", "adc_amount", "contribution_payroll", "contribution_rate"),
        totals(expected.with_columns(rate_group=successor(step)), "rate_group", expected=pl.sum("payroll")),
        totals(paid, "rate_group", actual=known_sum(col("covered_payroll"))),
    ):
        groups = attach(groups, part, "rate_group")
    as_a_rate = col("contribution_rate").is_not_null() & (col("contribution_payroll") > 0)
    on_actual = pl.when(as_a_rate).then(col("actual") / col("contribution_payroll"))
    return groups.with_columns(
        covered_payroll=pl.coalesce("actual", "expected"),
        payroll_is_expected=pl.when(col("actual").is_not_null())
        .then(False)
        .when(col("expected") >= 0)
        .then(True),
        adc=col("adc_amount") * on_actual.fill_null(1.0),
    )


def _left_out(step: Step, groups: pl.DataFrame) -> pl.DataFrame:
    """`left_out` is the last year whose own bases were neither computed nor given in `opening_deferrals`."""
    years, earlier = [(step, groups)], step.prior
    while earlier and GasbExpense in earlier.results:
        years.append((earlier, earlier.results[GasbExpense]))
        earlier = earlier.prior
    given = step.inputs[OpeningDeferrals].filter(col("employer_id").is_null())
    lacking = (
        rows.filter(_no_opening_figures)
        .join(given.filter(established=then.year).select(rate_group=successor(then)), "rate_group", "anti")
        .select(rate_group=successor(step), left_out=pl.lit(then.year))
        for then, rows in years
    )
    return totals(stack(*lacking), "rate_group", left_out=pl.max("left_out"))


def _note(step: Step) -> pl.Expr:
    given = step.inputs[OpeningDeferrals].select(rate_group=successor(step))["rate_group"]
    without_opening = ~col("rate_group").is_in(given.implode())
    earlier_release = opening.is_not_null() & col("had_expense").is_null() & ~col("new")
    still_open = pl.max_horizontal("service_life", deferrals.INVESTMENT_YEARS) > step.year - col("left_out")
    unknown = col("pension_expense").is_null()
    return first_code(
        {
            "gasb/no-net-liability": col("net_pension_liability").is_null(),
            "gasb/last-year-by-earlier-release": starting & earlier_release,
            "gasb/first-year-without-deferrals": starting & without_opening,
            "gasb/first-year-lacks-own-bases": starting & (col("left_out") == step.year),
            "gasb/first-year": starting,
            "gasb/no-flows": benefits.is_null(),
            "gasb/no-member-contributions": col("member_contributions").is_null(),
            "gasb/no-assumption-change": col("experience").is_null(),
            "gasb/no-service-life": unknown & col("service_life").is_null(),
            "gasb/earlier-base-unknown": unknown,
            "gasb/bases-before-first-year-missing": still_open,
        }
    )


def _verify(step: Step, groups: pl.DataFrame) -> None:
    """expense = change in net liability + employers' and others' contributions − change in net deferrals"""
    known = groups.drop_nulls(["pension_expense", "deferred_outflows", "deferred_inflows"])
    # A base that was not known a year ago may have had its last part recognized since.
    unknown_before = step.last(GasbDeferrals).filter(col("balance").is_null())
    known = known.join(unknown_before.select(rate_group=successor(step)), "rate_group", "anti")
    deferred = col("deferred_outflows") - col("deferred_inflows")
    before = totals(
        step.last(GasbDeferrals)
        .filter(col("employer_id").is_null())
        .with_columns(rate_group=successor(step)),
        "rate_group",
        deferred_before=pl.sum("balance"),
    )
    paid = col("employer_contributions") + col("nonemployer_contributions")
    change = col("net_pension_liability") - (opening - col("opening_position"))
    step.verify(
        "Pension expense is the change in net liability and deferrals, with contributions",
        attach(known, before, "rate_group"),
        col("pension_expense"),
        change + paid - (deferred - col("deferred_before").fill_null(0.0)),
        within=0.1,
    )
