"""What is measured once a year is valued: amounts from one input beside those from another.

A file that is wholly in thousands agrees with itself, and so shows only here.
"""

from collections.abc import Callable, Iterator

import polars as pl

from schemas.fields import BASE_ACCOUNT
from schemas.inputs.assets import OpeningGains
from schemas.inputs.gasb import OpeningDeferrals
from schemas.inputs.layers import OpeningLayers
from schemas.inputs.reserves import OpeningAdjustments
from schemas.results.assets import Assets
from schemas.results.contributions import EmployerRates
from schemas.results.dividends import AnnuityFunds, Dividends
from schemas.results.funding import FundedStatus, RateGroups
from schemas.results.gain_sources import DemographicSplits
from schemas.results.history import PublishedValuations
from schemas.results.intake import WHOLE_PLAN
from schemas.results.liabilities import HEADCOUNT, Liabilities, LiabilitiesByStatus
from schemas.table import Input
from transforms.funding.groups import by_class
from transforms.keys import attach
from transforms.quality.evaluator import Measure
from transforms.step import Step

_LARGE = 1e6
_LIABILITY, _ASSETS = pl.col("accrued_liability"), pl.col("assets")

Frames = Iterator[pl.DataFrame]


def _compared(rows: pl.DataFrame, key: str | None, size: str, other: str, *inputs: str) -> pl.DataFrame:
    """`inputs` are those that could be in another unit."""
    subject = pl.col(key) if key else pl.lit(WHOLE_PLAN)
    rows = rows.select(subject=subject, size=size, other=other).filter(
        pl.col("size") != 0, pl.col("other") != 0
    )
    return rows.sort("subject", maintain_order=True).with_columns(
        figure=(pl.col("size") / pl.col("other")).abs(),
        kind=pl.lit(key and key.replace("_", " "), pl.String),
        inputs=pl.lit(list(inputs)),
    )


def groups(step: Step) -> pl.DataFrame:
    payroll = pl.col("payroll").filter(account=BASE_ACCOUNT).sum()
    return step.results[Liabilities].group_by("rate_group").agg(_LIABILITY.sum(), payroll)


def accounts(step: Step) -> pl.DataFrame:
    return step.results[FundedStatus]


def employers(step: Step) -> pl.DataFrame:
    return step.results[EmployerRates]


def total(model: type[Input], name: str, results: Callable[[Step], pl.DataFrame], other: str) -> Measure:
    """A file's total, beside that of the rate groups or employers that it names."""

    def measure(step: Step) -> Frames:
        if model in step.inputs:
            given = step.inputs[model].drop_nulls(name)
            key = "employer_id" if results is employers else "rate_group"
            named = results(step).filter(pl.col(key).is_in(given[key].implode()))
            sums = given.select(size=pl.col(name).abs().sum(), other=pl.lit(named[other].sum(), pl.Float64))
            yield _compared(sums, None, "size", "other", model.spec().name)

    return measure


def each_row(model: type[Input], name: str, other: str) -> Measure:
    """Each row of a file, beside its rate group's liability or payroll."""

    def measure(step: Step) -> Frames:
        if model in step.inputs:
            given = step.inputs[model].select("rate_group", given=name)
            rows = given.join(groups(step), "rate_group", maintain_order="left")
            yield _compared(rows, "rate_group", "given", other, model.spec().name)

    return measure


def published_years(other: str, *names: str) -> Measure:
    """Each published valuation's figures for the plan, beside the first valuation's liability or payroll."""

    def measure(step: Step) -> Frames:
        if step.prior is None and PublishedValuations in step.results:
            rows = step.results[PublishedValuations].unpivot(list(names), value_name="given")
            rows = rows.with_columns(today=pl.lit(groups(step)[other].sum(), pl.Float64))
            yield _compared(rows, None, "given", "today", "valuation_history")

    return measure


def opening_gains(step: Step) -> Frames:
    if OpeningGains in step.inputs:
        gains = step.inputs[OpeningGains].group_by("fund").agg(size=pl.col("gain").abs().max())
        rows = gains.join(step.results[Assets], "fund")
        yield _compared(rows, "fund", "size", "market_value_start", "opening_gains", "returns")


def opening_deferrals(step: Step) -> Frames:
    if not (step.prior and step.prior.policy.gasb):
        yield from total(OpeningDeferrals, "amount", groups, "accrued_liability")(step)


def _funded(step: Step) -> pl.DataFrame:
    """Each account, with its fund and whether it is meant to have assets."""
    traits = step.results[RateGroups]
    prefunds = by_class(
        traits, lambda name: {"prefunds": step.policy.contributions_for(name).rule != "pay_as_you_go"}
    )
    return accounts(step).join(traits.select("rate_group", "fund"), "rate_group").join(prefunds, "rate_group")


def funded_ratio(step: Step) -> Frames:
    """One employer of thousands may truly have next to no assets or liability, but hardly a whole fund."""
    if FundedStatus not in step.results:
        return
    rows, is_stated = _funded(step), pl.col("assets_from") == "liabilities"
    origins = {"census" if one == "census" else "liabilities" for one in step.results[Liabilities]["origin"]}
    of_funds = ["returns", *(["accounts"] if "accounts" in rows["assets_from"] else []), *sorted(origins)]
    for key, which, inputs in (("fund", ~is_stated, of_funds), ("rate_group", is_stated, ["liabilities"])):
        assets = pl.coalesce("market_assets", "actuarial_assets").sum()
        sums = rows.filter(which).group_by(key).agg(_LIABILITY.sum(), pl.any("prefunds"), assets=assets)
        sums = sums.filter(pl.col("prefunds") | (_ASSETS > _LIABILITY))
        yield _compared(sums, key, "assets", "accrued_liability", *inputs)


def group_funded_ratio(step: Step) -> Frames:
    """One rate group's rows in thousands are lost in the plan's totals. A small group is not judged."""
    if accounts(step)["rate_group"].n_unique() > 1:
        is_rolled = pl.col("assets_from").is_in(["accounts", "estimate"]).all().over("rate_group")
        rolled = _funded(step).filter(is_rolled).group_by("rate_group")
        sums = rolled.agg(_LIABILITY.sum(), pl.any("prefunds"), assets=pl.sum("actuarial_assets")).filter(
            pl.max_horizontal(_LIABILITY, _ASSETS) > _LARGE, pl.col("prefunds") | (_ASSETS > _LIABILITY)
        )
        yield _compared(sums, "rate_group", "assets", "accrued_liability", "accounts", "liabilities")


def _group_layers(step: Step) -> Frames:
    if OpeningLayers in step.inputs and accounts(step)["rate_group"].n_unique() > 1:
        layers = step.inputs[OpeningLayers].group_by("rate_group").agg(size=pl.col("balance").abs().sum())
        sums = accounts(step).group_by("rate_group").agg(pl.sum("accrued_liability", "unfunded_liability"))
        yield layers.join(sums, "rate_group")


def large_group_layers(step: Step) -> Frames:
    for rows in _group_layers(step):
        large = rows.filter(pl.col("size") > _LARGE)
        yield _compared(large, "rate_group", "size", "accrued_liability", "opening_layers", "liabilities")


def small_group_layers(step: Step) -> Frames:
    is_underfunded = pl.col("unfunded_liability").abs() > pl.max_horizontal(_LIABILITY / 50, _LARGE / 10)
    for rows in _group_layers(step):
        yield _compared(
            rows.filter(is_underfunded), "rate_group", "size", "unfunded_liability", "opening_layers"
        )


def annuity_fund(name: str, other: str, *inputs: str) -> Measure:
    def measure(step: Step) -> Frames:
        if Dividends in step.results:
            years = step.results[AnnuityFunds].select("fund", "opening_balance", "earnings")
            funds = attach(step.results[Dividends], years, "fund")
            funds = attach(funds, step.results[Assets].select("fund", "market_value"), "fund")
            yield _compared(funds, "fund", name, other, "reserves", *inputs)

    return measure


def earlier_annuity_fund(name: str) -> Measure:
    def measure(step: Step) -> Frames:
        if OpeningAdjustments in step.inputs:
            earlier = step.inputs[OpeningAdjustments].sort("year").group_by("fund")
            rows = earlier.agg(size=pl.col(name).drop_nulls().last()).join(step.results[Dividends], "fund")
            yield _compared(rows, "fund", "size", name, "opening_adjustments", "reserves")

    return measure


def other_loss(step: Step) -> Frames:
    """For the rate groups that are split, together and each alone, unless its benefits are only an estimate.

    One member's lump sum can be all of their liability, which after a long career is some three times the
    average member's. An amount within that is no sign of an error.
    """
    splits = step.results[DemographicSplits].filter(pl.col("no_split_reason").is_null())
    if splits.is_empty():
        return
    members = step.results[LiabilitiesByStatus].group_by("rate_group").agg(_LIABILITY.sum(), HEADCOUNT.sum())
    paid, implied = pl.col("benefits_paid"), pl.col("benefits_estimated")
    rows = attach(splits, members, "rate_group").select(
        _LIABILITY,
        "headcount",
        paid,
        implied,
        subject="rate_group",
        size=paid - implied + pl.col("members_other"),
    )
    estimated = accounts(step).filter(assets_from="estimate")["rate_group"]
    each = rows.filter(~pl.col("subject").is_in(estimated.implode())).with_columns(is_group=True)
    whole = rows.drop("subject").sum().with_columns(subject=pl.lit(WHOLE_PLAN), is_group=False)
    rows = pl.concat([whole, each], how="diagonal") if rows.height > 1 else each
    size = pl.col("size").abs()
    rows = rows.filter(_LIABILITY > 0, size * pl.col("headcount") > 3 * _LIABILITY)
    yield rows.sort("is_group", -size).with_columns(figure=size / _LIABILITY)
