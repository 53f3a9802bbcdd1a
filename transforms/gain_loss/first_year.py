"""The first year's gain and loss, from the last published valuation, by the arithmetic of later years."""

import polars as pl

from schemas.errors import reject
from schemas.inputs.assets import Returns
from schemas.inputs.history import ROUNDING, OpeningChanges
from schemas.inputs.layers import Elections, OpeningLayers
from schemas.inputs.liabilities import LiabilityTotals
from schemas.inputs.published import PublishedFigures
from schemas.results.assets import Assets
from schemas.results.funding import FundedStatus, RateGroups
from schemas.results.history import PublishedGroupValuations, PublishedValuations
from schemas.results.liabilities import Liabilities, LiabilitiesByStatus
from transforms.assets.smoothing import with_gain
from transforms.decimals import known_sum, share
from transforms.funding.groups import by_class
from transforms.funding.opening import opening_assets
from transforms.gain_loss.asset_method import is_netted
from transforms.gain_loss.changes import CHANGES, stated_changes
from transforms.gain_loss.unfunded import SOURCES, by_source
from transforms.keys import ACCOUNT, attach, totals
from transforms.roll import owes_nothing
from transforms.row_findings import in_rows
from transforms.step import Step
from transforms.timing import dates_in_force, with_dates

col = pl.col
LINES = (
    "opening",
    "interest",
    "amortization",
    "paid_beyond_cost",
    *SOURCES[:-1],
    *("actuary_change", "remainder", "closing"),
)
WHOLE = ""
"""The whole plan's `rate_group` while its lines are worked out."""

_NEEDED = {
    "last_liability": "accrued_liability",
    "last_assets": "actuarial_value",
    "last_cost": "normal_cost",
}
_FLOWS = ("contributions", "benefits", "expenses", "other_changes", "timing_adjustment")
_VALUES = ("accrued_liability", "normal_cost", "actuarial_assets", "actuarial_start", "scheduled")
_ADDED = (*_VALUES, *_FLOWS, *CHANGES)
_LAYERS_ROUNDING = 1e-5
_PLACE = "inputs/valuation_history"


def published_now(step: Step, figure: str) -> pl.DataFrame:
    """One of `published_figures` as the column `published`, for each rate group and for the `WHOLE`.

    With no total, it is the sum of the rows by status, if they name each of the census's statuses once.
    """
    groups = step.results[RateGroups]["rate_group"]
    rows = step.inputs[PublishedFigures].filter(col("figure") == figure, col("benefit", "tier").is_null())
    rows = rows.with_columns(col("rate_group").fill_null(groups[0] if len(groups) == 1 else WHOLE))
    valued = step.results[LiabilitiesByStatus].select("rate_group", "status")
    valued = pl.concat([valued, valued.with_columns(rate_group=pl.lit(WHOLE))])
    statuses = col("status").str.to_lowercase().str.extract_all(r"\w+").explode()
    parts = totals(rows.drop_nulls("status"), "rate_group", amount=pl.sum("amount"), named=statuses)
    parts = parts.join(totals(valued, "rate_group", valued=col("status").unique()), "rate_group").filter(
        col("valued").list.set_difference("named").list.len() == 0,
        col("named").list.n_unique() == col("named").list.len(),
        not (step.results[Liabilities]["origin"] != "census").any(),
    )
    found = (
        one.select("rate_group", published="amount") for one in (rows.filter(col("status").is_null()), parts)
    )
    rows = pl.concat(found).unique("rate_group", keep="first", maintain_order=True)
    if WHOLE not in rows["rate_group"] and set(groups) == set(rows["rate_group"]):
        return pl.concat([rows, rows.select(rate_group=pl.lit(WHOLE), published=pl.sum("published"))])
    return rows


def last_published(step: Step) -> pl.DataFrame:
    """The valuation a year ago: each rate group's, or else the whole plan's. No rows if it lacks a figure.

    The plan's is also taken where a change of actuary can be measured only for the plan.
    """
    groups, whole = (
        step.results[model].filter(valuation_year=step.year - 1)
        for model in (PublishedGroupValuations, PublishedValuations)
    )
    known = groups.drop_nulls(_NEEDED.values())
    only_for_plan = published_now(step, "accrued_liability")["rate_group"].to_list() == [WHOLE]
    if known.height == step.results[RateGroups].height and not only_for_plan:
        return known
    if lacking := [name for name in _NEEDED.values() if not whole[name].count()]:
        step.report("history/no-gain-and-loss", _PLACE, year=step.year - 1, columns=lacking)
    elif groups.height and not only_for_plan:
        without = step.results[RateGroups].join(known, "rate_group", "anti")
        step.report_groups("history/gain-and-loss-for-plan-only", without, year=step.year - 1)
    return whole.drop_nulls(_NEEDED.values()).with_columns(rate_group=pl.lit(WHOLE))


def first_changes(step: Step) -> pl.DataFrame:
    """Each account's changes, as `liability_changes` has them in later years.

    With no earlier provisions to value, they are what `liabilities` or `opening_changes` states, and else the
    year's own opening layers of that source. A new assumed return is priced.
    """
    now = attach(step.results[Liabilities], Elections.incentives(step.inputs[Elections]), *ACCOUNT)
    now = now.with_columns(col("incentive").fill_null(0.0))
    census, stated = now.filter(origin="census"), step.inputs[OpeningChanges]
    reject(in_rows("history/change-has-no-census", stated.join(census, ACCOUNT, "anti"), "rate_group"))
    of_census = attach(census.select(*ACCOUNT, "accrued_liability"), stated, *ACCOUNT)
    columns = (*ACCOUNT, "accrued_liability", *CHANGES)
    given = pl.concat([rows.select(columns) for rows in (step.inputs[LiabilityTotals], of_census)])
    own = step.inputs[OpeningLayers].filter(established=step.year)
    for name in CHANGES:
        layers = totals(own.filter(source=name), *ACCOUNT, layer=pl.sum("balance"))
        layers = attach(layers, now.select(*ACCOUNT, "incentive"), *ACCOUNT)
        layer = col("layer") + col("incentive") * (name == "benefit_change")
        given = attach(given, layers, *ACCOUNT).with_columns(pl.coalesce(name, layer)).select(columns)
    return stated_changes(step, now, given)


def _scheduled(step: Step) -> pl.DataFrame:
    """`scheduled`: the balance that the last valuation's layers were to reach, where opening layers show it.

    A closed or rolling layer, as reports print it, has already taken in the year's gain or loss. Under
    `[funding]` and for a pay-as-you-go fund, layers do not pay the whole unfunded liability.
    """
    earlier = step.inputs[OpeningLayers].filter(col("established") < step.year)
    balance = pl.when((col("kind") == "layered").all()).then(pl.sum("balance"))
    layered = by_class(
        step.results[RateGroups],
        lambda name: {
            "layered": not step.policy.cost_method
            and step.policy.contributions_for(name).rule != "pay_as_you_go"
        },
    )
    return attach(totals(earlier, *ACCOUNT, scheduled=balance), layered, "rate_group").filter("layered")


def _stated_timing(step: Step) -> pl.Expr:
    """What a stated `expected_income` adds to an account's timing adjustment, as it dates the year's flows.

    the fund's = (stated income − computed income) / rate before, which its accounts share by their assets
    The same flows enter the market and the actuarial value, so it holds on either.
    """
    per_dollar: dict[str, float | None] = {}
    for fund in step.inputs[Returns].drop_nulls("expected_income")["fund"].unique():
        if (smoothing := step.policy.smoothing(fund)) and not step.policy.credits_regular_interest:
            year = step.with_rates(step.results[Assets].filter(fund=fund))
            year = year.with_columns(stated="expected_income", expected_income=pl.lit(None, pl.Float64))
            added = share(col("stated") - col("expected_income"), col("rate_before") * col("actuarial_value"))
            per_dollar[fund] = with_gain(year, smoothing).select(added).item()
    part = col("fund").replace_strict(per_dollar, default=None, return_dtype=pl.Float64)
    return col("actuarial_assets") * part.fill_null(0.0)


def _this_year(step: Step, changes: pl.DataFrame, whole: bool) -> pl.DataFrame:
    """This year's figures for each rate group, or for the `WHOLE` plan."""
    accounts = step.with_funds(step.results[FundedStatus])
    valued = step.results[Liabilities].select(
        *ACCOUNT, "origin", "normal_cost", "normal_cost_at", is_empty=owes_nothing
    )
    for part in (valued, changes, _scheduled(step)):
        accounts = attach(accounts, part, *ACCOUNT)
    # A rate group's opening assets are counted once, on its first account.
    starts = opening_assets(step).select("rate_group", "actuarial_start")
    accounts = attach(accounts, starts, "rate_group").with_columns(
        col("actuarial_start") * col("rate_group").is_first_distinct(),
        col("expenses") * ~is_netted(step),
        col("timing_adjustment") + _stated_timing(step),
        col("scheduled").fill_null(pl.when("is_empty", col("actuarial_assets") == 0).then(0.0)),
    )
    units = totals(
        accounts.with_columns(rate_group=pl.lit(WHOLE)) if whole else accounts,
        "rate_group",
        **{name: known_sum(col(name)) for name in _ADDED},
        from_census=((col("origin") == "census") & ~col("is_empty")).any(),
        is_empty=col("is_empty").all(),
        own_cost_at=pl.max("normal_cost_at"),
    )
    groups = step.results[RateGroups]
    if whole:  # Its dates are those of its largest rate group.
        largest = accounts.sort("accrued_liability")["rate_group"][-1]
        groups = groups.filter(rate_group=largest).with_columns(rate_group=pl.lit(WHOLE))
    return with_dates(step.with_rates(units), groups, dates_in_force(step))


def first_lines(step: Step, last: pl.DataFrame, changes: pl.DataFrame) -> pl.DataFrame:
    """A column for each of the `LINES`, for each row of `last`.

    actuary change = our accrued liability − the one published for this date, on which the other lines are
    A difference between our actuarial value and the published one is a change of method. If none is published
    for this date, that is the difference a year ago, with interest.
    """
    rows = _this_year(step, changes, whole=WHOLE in last["rate_group"])
    rows = attach(rows, last.select("rate_group", "normal_cost_at", **_NEEDED), "rate_group")
    for name, figure in (("their_liability", "accrued_liability"), ("their_assets", "actuarial_value")):
        rows = attach(rows, published_now(step, figure).rename({"published": name}), "rate_group")
    liability, assets = pl.coalesce("their_liability", "accrued_liability"), col("actuarial_assets")
    restarted = (col("actuarial_start") - col("last_assets")) * (1 + col("rate_before"))
    # Layers that already add up to the whole unfunded liability have the year's gain or loss in them.
    gap = col("scheduled") - (liability - pl.coalesce("their_assets", assets))
    rebalanced = (col("scheduled") != 0) & (gap.abs() <= _LAYERS_ROUNDING * liability + 1)
    unknown = pl.lit(None, pl.Float64)
    rows = rows.with_columns(
        scheduled=pl.when(~rebalanced).then("scheduled"),
        normal_cost_at=pl.coalesce("normal_cost_at", "own_cost_at"),
        actuary_change=col("accrued_liability") - col("their_liability"),
        own_unfunded=col("accrued_liability") - assets,
        accrued_liability=liability,
        unfunded_liability=liability - assets,
        resmoothed=pl.coalesce(assets - col("their_assets"), restarted, 0.0),
        origin=pl.when("from_census", col("their_liability").is_null())
        .then(pl.lit("census"))
        .otherwise(pl.lit("totals")),
        last_origin=pl.lit("totals"),
        was_empty=(col("last_liability") == 0) & (col("last_cost") == 0),
        netted=False,
        **dict.fromkeys(("called_for", "fell_due", "spread_balance", "next_spread_balance"), unknown),
    )
    has_schedule = col("scheduled").is_not_null()
    return by_source(rows).with_columns(
        pl.when(has_schedule).then(col("amortization", "contributions")),
        paid_beyond_cost=pl.when(~has_schedule).then("contributions"),
        closing="own_unfunded",
    )


def named(rows: pl.DataFrame) -> pl.DataFrame:
    """For a message."""
    return rows.with_columns(col("rate_group").replace(WHOLE, "the whole plan"))


def report_limits(step: Step, lines: pl.DataFrame) -> None:
    """What a reader must know about the lines. `lines` are those of `first_lines`."""
    unscheduled = col("scheduled").is_null()
    names = (None, *step.policy.classes) if step.policy.amortization else ()
    apart = {source for name in names for source in step.policy.amortization_for(name).sources}
    least, most = pl.min_horizontal("last_cost", "normal_cost"), pl.max_horizontal("last_cost", "normal_cost")
    found = {
        "history/normal-cost-differs": (most > 2 * least + ROUNDING * col("accrued_liability"))
        & ~col("was_empty"),
        "history/change-of-actuary-included": (col("origin") == "census") & ~col("was_empty"),
        "history/published-at-new-rate": col("actuary_change").is_not_null()
        & (col("rate_after") != col("rate_before")),
        "history/schedule-unknown": unscheduled,
        "history/assets-differ": col("resmoothed").abs() > ROUNDING * col("actuarial_assets").abs() + 1,
        "history/sources-not-layered": pl.any_horizontal(False, *(col(one).abs() >= 0.5 for one in apart)),
    }
    for code, which in found.items():
        rows = named(lines.filter(which))
        amount = {"amount": rows["resmoothed"].sum()} if code == "history/assets-differ" else {}
        step.report_groups(code, rows, year=step.year, **amount)
