"""Each employer's part of its rate group's figures, and the two kinds of base that are its own."""

import polars as pl

from schemas.inputs.employers import Mergers
from schemas.inputs.gasb import EmployerContributions
from schemas.results.contributions import EmployerRates
from schemas.results.disclosures import GasbShares
from schemas.results.gasb import NONEMPLOYER, GasbDeferrals, GasbEmployers, GasbExpense
from schemas.results.liabilities import LiabilitiesByStatus
from transforms.decimals import known_sum, share
from transforms.funding.due import due_this_year
from transforms.funding.mergers import successor
from transforms.gasb import deferrals
from transforms.gasb.expense import covered_payroll
from transforms.keys import attach, stack, totals
from transforms.row_notes import first_code, with_note
from transforms.step import Step

col = pl.col
EMPLOYER = ("rate_group", "employer_id")
_SHARED = ("net_pension_liability", "net_liability_minus_1", "net_liability_plus_1")
_OF_POOL = (
    *(*_SHARED, "pension_expense", "deferred_outflows", "deferred_inflows", "covered_payroll"),
    *("employer_contributions", "nonemployer_contributions", "contribution_rate"),
)
proportion, is_nonemployer = col("proportion"), col("employer_id") == NONEMPLOYER
for_own = col("for_own_liability")
ongoing = col("contributions") - for_own
# Employers' rows may each be rounded to the dollar.
_ROUNDING = 0.5


def in_pool(figure: pl.Expr) -> pl.Expr:
    return known_sum(figure).over("rate_group")


def paid_by_each(step: Step) -> pl.DataFrame:
    """`employer_contributions`, by today's employers and rate groups. A row that fits none is reported.

    One that had payroll and gives no row gets a blank one, lest the others' payroll stand for the pool's.
    """
    today = step.results[EmployerRates].select(EMPLOYER)
    known = stack(today, _as_today(step, step.last(GasbEmployers)).select(EMPLOYER)).unique()
    only = known.filter(pl.len().over("employer_id") == 1).rename({"rate_group": "only_group"})
    given = attach(_as_today(step, step.inputs[EmployerContributions]), only, "employer_id")
    given = given.with_columns(rate_group=pl.coalesce("rate_group", "only_group"))
    if len(strays := given.join(known, EMPLOYER, "anti")["employer_id"]):
        step.report("gasb/employer-contributions-unused", employers=strays, year=step.year)
    sums = {name: known_sum(col(name)) for name in ("paid", "covered_payroll", "paid_since")}
    rows = totals(
        given.join(known, EMPLOYER),
        *EMPLOYER,
        **sums,
        for_own_liability=pl.when(for_own.is_not_null().any()).then(for_own.sum()),
    )
    had = _payrolls(step, step.prior or step).filter(col("payroll").ne_missing(0.0)).select(EMPLOYER)
    return stack(rows, had.join(rows, EMPLOYER, "anti"))


def _payrolls(step: Step, then: Step) -> pl.DataFrame:
    """A valuation's employers as they are today, with their covered `payroll`. It is null without a census.

    Liabilities that are rolled forward keep the last census's, which serves only to give shares.
    """
    valued = then.results[LiabilitiesByStatus]
    if valued.is_empty() and then.prior:
        valued = then.prior.last_valued().results[LiabilitiesByStatus]
    sums = totals(_as_today(step, valued), *EMPLOYER, payroll=covered_payroll.sum())
    rows = attach(_as_today(step, then.results[EmployerRates]).select(EMPLOYER).unique(), sums, *EMPLOYER)
    has_census = col("payroll").is_not_null().any().over("rate_group")
    return rows.with_columns(col("payroll").fill_null(pl.when(has_census).then(0.0)))


def _as_today(step: Step, rows: pl.DataFrame) -> pl.DataFrame:
    """After mergers. An employer that another took over is that other."""
    today = step.results[EmployerRates]["employer_id"]
    taken_over = {
        old: new
        for old, new in Mergers.successors(step.inputs[Mergers]).items()
        if old not in today and new in today
    }
    return rows.with_columns(col("employer_id").replace(taken_over), rate_group=successor(step))


def put_figures(step: Step, groups: pl.DataFrame, paid: pl.DataFrame) -> pl.DataFrame:
    """Put `GasbShares` and `GasbEmployers`, and give the employers' own bases."""
    pools = groups.select("rate_group", "starting", "service_life", col(_OF_POOL).name.prefix("pool_"))
    old = _as_today(step, deferrals.carried(step, groups.filter("starting")["rate_group"], of_employers=True))
    rows = attach(_with_last_year(step, _payers(step, groups, old)), paid, *EMPLOYER)
    rows = _with_contributions(step, attach(rows, pools, "rate_group"))
    rows = _with_proportions(step, _with_required(step, rows))
    rows = rows.with_columns(*((proportion * col(f"pool_{name}")).alias(name) for name in _SHARED))
    step.put(GasbShares, rows.filter("pooled"))
    step.report_groups("gasb/no-proportions", rows.filter(proportion.is_null()))

    new = deferrals.arising(
        step,
        rows.filter("pooled", ~col("starting"), col("pool_net_pension_liability").is_not_null()),
        proportion=proportion * in_pool(col("opening_share")) - col("opening_share"),
        contribution_difference=ongoing - proportion * in_pool(ongoing),
    )
    merged = totals(old, *deferrals.KEYS, amount=known_sum(col("amount")), years=pl.first("years"))
    bases = deferrals.measured(step, merged, new).join(rows, EMPLOYER, "semi")
    rows = _with_expense(step, rows, bases)
    step.put(GasbEmployers, rows)
    _verify(step, rows)
    return bases


def _must_pay(step: Step) -> bool:
    assert step.policy.gasb
    return step.policy.gasb.nonemployer is None or step.policy.gasb.nonemployer.must_pay


def _payers(step: Step, groups: pl.DataFrame, old: pl.DataFrame) -> pl.DataFrame:
    """Today's employers; a non-employer that must pay; and any that has left, while it has something open."""
    assert step.policy.gasb
    today = attach(step.results[EmployerRates], _payrolls(step, step), *EMPLOYER).select(
        *EMPLOYER,
        "name",
        "payroll",
        base_required=col("contribution_amount") - col("addition_amount"),
    )
    supported, stated = groups.filter(col("nonemployer_contributions") > 0), step.policy.gasb.nonemployer
    if supported.height and stated is None:
        step.report("gasb/nonemployer-unconfirmed", groups=supported["rate_group"])
    last = _as_today(step, step.last(GasbEmployers))
    strangers = old.join(today, EMPLOYER, "anti").join(last, EMPLOYER, "anti").filter(~is_nonemployer)
    if strangers.height:
        step.report("gasb/opening-deferrals-of-unknown-employer", employers=strangers["employer_id"])
    others = stack(
        supported.filter(pl.lit(_must_pay(step))).select(
            "rate_group", employer_id=pl.lit(NONEMPLOYER), name=pl.lit(stated and stated.name, pl.String)
        ),
        last.filter(proportion > 0).select(*EMPLOYER, "name"),
        attach(old.select(EMPLOYER), last.unique(EMPLOYER).select(*EMPLOYER, "name"), *EMPLOYER),
    ).unique(EMPLOYER, keep="first", maintain_order=True)
    others = others.join(today, EMPLOYER, "anti").join(groups, "rate_group", "semi")
    rows = stack(
        today.with_columns(current=True), others.with_columns(payroll=0.0, base_required=0.0, current=False)
    )
    return rows.with_columns(pooled=pl.len().over("rate_group") > 1).sort(EMPLOYER)


def _with_last_year(step: Step, rows: pl.DataFrame) -> pl.DataFrame:
    """`opening_share` is its part of last year's net liability less the rate group's net deferrals."""
    last = _as_today(step, step.last(GasbEmployers))
    # In a first year with no opening bases they are blank, and none is carried.
    unknown = _as_today(step, step.last(GasbDeferrals)).filter(col("balance").is_null())
    pool_unknown = col("rate_group").is_in(
        unknown.filter(col("employer_id").is_null())["rate_group"].implode()
    )
    own_unknown = col("rate_group").is_in(unknown["rate_group"].implode())
    pools = step.last(GasbExpense).select(
        former="rate_group", net_deferred=(col("deferred_outflows") - col("deferred_inflows")).fill_null(0.0)
    )
    last = attach(last.with_columns(former=step.last(GasbEmployers)["rate_group"]), pools, "former")
    shared = col("net_pension_liability") - proportion * col("net_deferred")
    last = totals(
        last.with_columns(
            col("deferred_outflows", "deferred_inflows").fill_null(pl.when(~own_unknown).then(0.0))
        ),
        *EMPLOYER,
        last_proportion=pl.when(pl.len() == 1).then(proportion.first()),
        opening_net_liability=known_sum(col("net_pension_liability")),
        opening_outflows=known_sum(col("deferred_outflows")),
        opening_inflows=known_sum(col("deferred_inflows")),
        opening_share=known_sum(pl.when(~pool_unknown).then(shared)),
        was_there=pl.len() > 0,
    )
    joined = pl.when(col("was_there").is_null(), pl.lit(last.height > 0)).then(0.0)
    return attach(rows, last, *EMPLOYER).with_columns(
        col("last_proportion", "^opening_.*$").fill_null(joined)
    )


def _with_contributions(step: Step, rows: pl.DataFrame) -> pl.DataFrame:
    """A pool's come from `employer_contributions`, if they add up. One with no row there paid nothing."""
    whole, given = col("pool_employer_contributions"), col("paid").sum().over("rate_group")
    employers = (~is_nonemployer).sum().over("rate_group")
    rows = rows.with_columns(
        any_given=col("paid").is_not_null().any().over("rate_group"),
        adds_up=(given - whole).abs() <= _ROUNDING * employers + 0.5,
    )
    step.report_groups("gasb/employer-contributions-do-not-add-up", rows.filter("any_given", ~col("adds_up")))
    # What rounding leaves is spread, so that the employers' figures add up to the pool's.
    own = pl.when("adds_up").then(col("paid").fill_null(0.0) * share(whole, given).fill_null(1.0))
    return rows.with_columns(
        contributions=pl.when(is_nonemployer)
        .then(col("pool_nonemployer_contributions") * _must_pay(step))
        .when(employers == 1)
        .then(whole)
        .otherwise(own)
    )


def _with_required(step: Step, rows: pl.DataFrame) -> pl.DataFrame:
    """Add the payroll that was `forecast`, and the `required_contribution` without any agreed addition.

    A rate is due on the year's actual payroll, if that is given. A blank `for_own_liability` is the addition.
    """
    due = attach(
        _as_today(step, due_this_year(step, EmployerRates)),
        rows.select(*EMPLOYER, "covered_payroll"),
        *EMPLOYER,
    )
    rate_payroll, extra = col("contribution_payroll"), col("addition_rate")
    # After a merger, an employer may have several rates on its one payroll.
    part = share(rate_payroll, rate_payroll.sum().over(EMPLOYER)).fill_null(1 / pl.len().over(EMPLOYER))
    due = due.with_columns(actual=col("covered_payroll") * part)

    def addition(*payroll: str) -> pl.Expr:
        return extra * pl.coalesce(*payroll, rate_payroll, 0.0) + col("addition_amount")

    required = pl.coalesce(
        (col("contribution_rate") - extra) * col("actual"), col("contribution_amount") - addition()
    )
    agreed = totals(due, *EMPLOYER, agreed=addition("actual").sum(), required=known_sum(required))
    on_joining = pl.when(col("agreed").is_null()).then(col("pool_contribution_rate") * col("covered_payroll"))
    forecast = _payrolls(step, step.prior or step).select(*EMPLOYER, forecast="payroll")
    paid = pl.coalesce("contributions", "pool_employer_contributions")
    return attach(attach(rows, agreed, *EMPLOYER), forecast, *EMPLOYER).with_columns(
        for_own.fill_null(pl.min_horizontal(col("agreed").fill_null(0.0), paid)),
        required_contribution=pl.coalesce("required", on_joining),
    )


def _with_proportions(step: Step, rows: pl.DataFrame) -> pl.DataFrame:
    """A non-employer has its part of the year's contributions. The employers share the rest by their effort.

    Effort is covered payroll, on which all pay one rate; with no payroll, the required contribution; or else
    what each paid. What finances an employer's own liability alone counts in none of them. Where nothing is
    required or paid, last year's proportions stand.
    """
    assert step.policy.gasb

    def part(figure: pl.Expr) -> pl.Expr:
        counted = pl.when(is_nonemployer).then(0.0).otherwise(figure)
        return share(counted, in_pool(counted))

    unchanged = pl.when(in_pool(ongoing * ~is_nonemployer) == 0).then(part(col("last_proportion")))
    efforts = [part(col("payroll")), part(col("base_required")), part(ongoing), unchanged]
    if step.policy.gasb.proportion == "contributions":
        # A pool that a non-employer pays for wholly has only the required contribution to go by.
        efforts = [
            pl.when(in_pool(ongoing * ~is_nonemployer) == 0).then(pl.coalesce(efforts)).otherwise(efforts[2])
        ]
    alone = pl.when(col("current").sum().over("rate_group") == 1).then(col("current").cast(pl.Float64))
    bound = col("pool_nonemployer_contributions") * _must_pay(step)
    effort = col("pool_employer_contributions") - for_own.sum().over("rate_group")
    borne = pl.when(bound > 0).then(bound / (bound + effort)).otherwise(0.0)
    return rows.with_columns(among_employers=pl.coalesce(alone, *efforts), borne=borne).with_columns(
        proportion=pl.when(is_nonemployer)
        .then("borne")
        .otherwise(col("among_employers") * (1 - col("borne")))
    )


def _with_expense(step: Step, rows: pl.DataFrame, bases: pl.DataFrame) -> pl.DataFrame:
    sums = totals(bases, *EMPLOYER, own_recognized=known_sum(col("recognized")), has_bases=pl.len() > 0)
    sums = attach(sums, deferrals.outflows_and_inflows(bases, *EMPLOYER), *EMPLOYER)
    none = pl.when(col("has_bases").is_null()).then(0.0)
    for_its_employees = pl.when(~is_nonemployer).then(col("among_employers") * col("borne"))
    # Without a census, only what each paid at the pool's one rate tells of its payroll.
    forecasts = col("forecast").sum().over("rate_group")
    of_payroll = pl.when(forecasts > 0).then(col("forecast") / forecasts).otherwise("among_employers")
    rows = (
        attach(rows, sums, *EMPLOYER)
        .with_columns(
            col("own_recognized").fill_null(none),
            own_outflows=col("outflows").fill_null(none),
            own_inflows=col("inflows").fill_null(none),
            share_of_expense=proportion * col("pool_pension_expense"),
            own_liability_expense=for_own - proportion * in_pool(for_own),
            revenue=proportion * col("pool_nonemployer_contributions") * (not _must_pay(step)),
            nonemployer_liability=for_its_employees * col("pool_net_pension_liability"),
            nonemployer_paid=pl.when(~is_nonemployer).then(
                col("among_employers") * col("pool_nonemployer_contributions")
            ),
            nonemployer_support=for_its_employees * col("pool_pension_expense"),
            covered_payroll=pl.coalesce(
                "covered_payroll",
                pl.when(~is_nonemployer).then(of_payroll * col("pool_covered_payroll")),
            ),
        )
        .with_columns(
            pension_expense=col("share_of_expense") + col("own_recognized") + col("own_liability_expense"),
            deferred_outflows=proportion * col("pool_deferred_outflows") + col("own_outflows"),
            deferred_inflows=proportion * col("pool_deferred_inflows") + col("own_inflows"),
        )
    )
    unknown = col("pension_expense").is_null() & col("pool_pension_expense").is_not_null()
    cases = {
        "gasb/no-share": proportion.is_null(),
        "gasb/no-employer-contributions": unknown & col("contributions").is_null(),
        "gasb/own-base-unknown": unknown,
    }
    return with_note(rows, first_code(cases))


def _verify(step: Step, rows: pl.DataFrame) -> None:
    for name, ours, pools in (
        ("net pension liability", "net_pension_liability", "pool_net_pension_liability"),
        ("pension expense", "share_of_expense", "pool_pension_expense"),
    ):
        sums = totals(rows.filter("pooled"), "rate_group", ours=known_sum(col(ours)), whole=pl.first(pools))
        if (sums := sums.drop_nulls()).height:
            step.verify(f"Employers' shares add up to the {name}", sums, col("ours"), col("whole"))
    change = col("net_pension_liability") - col("opening_net_liability")
    deferred = (
        col("deferred_outflows") - col("deferred_inflows") - col("opening_outflows") + col("opening_inflows")
    )
    entries = rows.with_columns(credits=change + col("contributions") + col("revenue") - deferred)
    entries = entries.drop_nulls(["credits", "pension_expense"])
    step.verify(
        "Each employer's journal entry balances", entries, col("pension_expense"), col("credits"), 0.1
    )
