"""The valuation that a projection starts from, with its rate groups merged."""

from collections.abc import Collection, Iterable

import polars as pl

from schemas.errors import Fault, refuse
from schemas.inputs.employers import Employers
from schemas.policy import Policy
from schemas.results.assets import Assets
from schemas.results.contributions import AccountContributions, ContributionRates
from schemas.results.funding import AccountBalances, FundedStatus, RateGroups
from schemas.results.layers import Layers
from schemas.results.liabilities import Liabilities
from schemas.table import Result, Table, Tables
from transforms.decimals import known_sum, share
from transforms.funding.status import with_funding
from transforms.keys import ACCOUNT
from transforms.step import Step

# Published totals are rounded, so accounts may miss their fund by this share.
_ROUNDING = 0.001
_STATE = (Liabilities, FundedStatus, AccountBalances, ContributionRates, AccountContributions, Layers)
_LAYER_TERMS = ("kind", "pattern", "ramp_years", "ramp_step", "ramp_down", "absorbs", "years_remaining")


def parts_of(base: Step, chosen: Collection[str], policies: Iterable[Policy]) -> pl.DataFrame:
    """Each rate group with its `payroll`, and the `part` that it is projected in.

    Those that share a fund and a class are one part. A group stays apart if it is chosen, or if a policy
    gives it dollars of its own: an appropriation, or revenue.
    """
    groups = base.results[RateGroups]
    if not base.policy.amortization:
        return groups.clear()
    classes = groups["class"].unique().to_list()
    named, appropriated = set(chosen), set()
    for policy in policies:
        named |= {name for revenue in policy.revenue.values() for name in (*revenue.fill, *revenue.share)}
        appropriated |= {name or "" for name in classes if policy.contributions_for(name).appropriation}
    apart = pl.col("rate_group").is_in(list(named)) | pl.col("class").fill_null("").is_in(list(appropriated))
    payroll = base.results[Liabilities].group_by("rate_group").agg(pl.col("payroll").max())
    merged = pl.format("(merged: {})", pl.concat_str("fund", "class", separator=", ", ignore_nulls=True))
    alone = apart | ((~apart).sum().over("fund", "class") == 1)
    return groups.join(payroll, on="rate_group", maintain_order="left").with_columns(
        part=pl.when(alone).then("rate_group").otherwise(merged)
    )


def summed(frame: pl.DataFrame, parts: pl.DataFrame, *keys: str) -> pl.DataFrame:
    """A frame of dollars, added up by part, account and the keys."""
    return (
        _renamed(frame, parts)
        .group_by(*ACCOUNT, *keys, maintain_order=True)
        .agg(pl.col(pl.Float64).exclude("weight").sum(), pl.col(pl.Boolean).all())
    )


def merged_start(base: Step, parts: pl.DataFrame) -> Step:
    """The base run as the first projected year sees it. It has no member's data."""
    results = Tables({model: base.results[model] for model in base.results if _is_plan_wide(model)})
    inputs = Tables({model: base.inputs[model] for model in base.inputs if _is_plan_wide(model)})
    if parts.height:
        groups = parts.unique("part", maintain_order=True).select("class", "fund", rate_group="part")
        results[RateGroups] = RateGroups.conform(groups)
        inputs[Employers] = Employers.conform(groups.with_columns(employer_id="rate_group"))
        for model in _STATE:
            frame = _market_assets(base) if model is FundedStatus else base.results[model]
            results[model] = model.conform(_merged(model, frame, parts))
        results[FundedStatus] = with_funding(results[FundedStatus])
    return Step(base.year, base.policy, inputs, None, results)


def without_members(base: Step) -> Step:
    """The base run, read in whole but for its member-level tables and the years before it."""
    inputs, results = (
        Tables({model: tables[model] for model in tables if not model.spec().member_level})
        for tables in (base.inputs, base.results)
    )
    return Step(base.year, base.policy, inputs, None, results)


def _is_plan_wide(model: type[Table]) -> bool:
    spec = model.spec()
    return not spec.member_level and not {"rate_group", "employer_id"} & spec.columns.keys()


def _renamed(frame: pl.DataFrame, parts: pl.DataFrame) -> pl.DataFrame:
    weights = parts.select("rate_group", "part", weight="payroll")
    joined = frame.join(weights, on="rate_group", maintain_order="left")
    return joined.with_columns(rate_group="part").drop("part")


def _merged(model: type[Result], frame: pl.DataFrame, parts: pl.DataFrame) -> pl.DataFrame:
    """Dollars are added, rates are weighted by payroll, and layers join those of the same name and terms."""
    spec, rows = model.spec(), _renamed(frame, parts)
    keys = [*spec.keys, *_LAYER_TERMS] if model is Layers else spec.keys
    if model is Layers:
        # The layer that takes gains and losses must stay one. It gets its period anew at each valuation.
        years = pl.col("years_remaining")
        longest = pl.when("absorbs").then(years.max().over(*spec.keys, "absorbs")).otherwise(years)
        rows = rows.with_columns(years_remaining=longest).sort("absorbs", years, descending=True)

    def figure(name: str) -> pl.Expr:
        values, weight = pl.col(name), pl.col("weight")
        if spec.columns[name].unit == "dollars":
            return known_sum(values)
        if spec.columns[name].unit == "rate":
            mean = share((values * weight).sum(), weight.filter(values.is_not_null()).sum())
            return pl.when(pl.len() == 1).then(values.first()).otherwise(mean).alias(name)
        return values.first()

    rows = rows.group_by(keys, maintain_order=True).agg(figure(n) for n in spec.columns if n not in keys)
    if model is Layers:
        number = pl.int_range(1, pl.len() + 1).over(spec.keys)
        numbered = pl.when(number > 1).then(pl.format("{} ({})", "layer_id", number)).otherwise("layer_id")
        return rows.with_columns(layer_id=numbered).sort(*ACCOUNT, "established", "layer_id")
    return rows


def _market_assets(base: Step) -> pl.DataFrame:
    """The funded status, with market values that add up to their fund. A projection rolls these forward."""
    funds = base.results[Assets].select("fund", "market_value", "actuarial_value")
    market, whole = pl.col("market_assets"), pl.col("market_value")
    accounts = (
        base.results[FundedStatus]
        .join(base.results[RateGroups].select("rate_group", "fund"), on="rate_group", maintain_order="left")
        .join(funds, on="fund", how="left", maintain_order="left")
        .with_columns(market.fill_null(pl.col("actuarial_assets") * whole / pl.col("actuarial_value")))
        .with_columns(held=market.sum().over("fund"))
    )
    if base.policy.credits_regular_interest:
        return accounts
    apart = accounts.filter((pl.col("held") - whole).abs() > _ROUNDING * whole).unique("fund").sort("fund")
    refuse(
        Fault(
            "inputs/liabilities",
            f"the rate groups' assets come to {held:,.0f} at market, but fund {fund} holds {value:,.0f}",
            "A projection rolls whole funds forward. Give every rate group, with market_assets that add up.",
        )
        for fund, held, value in apart.select("fund", "held", "market_value").rows()
    )
    return accounts.with_columns(market * share(whole, pl.col("held")).fill_null(1.0))
