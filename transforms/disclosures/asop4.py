"""ASOP 4: the payoff, the tread-water contribution, a reasonable ADC and the low-default-risk liability."""

import numpy as np
import polars as pl

from schemas.formats import counted, percent
from schemas.policy.disclosures import Asop4
from schemas.results.disclosures import Asop4Disclosures, Asop4Tests
from transforms.decimals import at_least, share
from transforms.disclosures.funding import Funding
from transforms.disclosures.groups import PAID, Grid, annuity, arrays, first_year
from transforms.disclosures.liabilities import liability_at
from transforms.disclosures.payoff import Payoff
from transforms.faults import listed
from transforms.keys import attach
from transforms.rates.sensitivity import MISSING

failure, costs = pl.col("failure"), pl.col("costs")
received = pl.col("contribution_amount") + pl.col("revenue")


def disclose_asop4(funding: Funding, policy: Asop4) -> None:
    step = funding.step
    # Each test gives, for each rate group, why it fails (`failure`) or cannot be told (`unknown`).
    tests = {
        "each_layer": _each_layer(funding, policy),
        "total": _total(funding, policy),
        "asset_smoothing": _asset_smoothing(funding, policy),
        "benefits_when_due": _benefits_when_due(funding, policy),
    }
    rows = pl.concat([frame.with_columns(test=pl.lit(name)) for name, frame in tests.items()], how="diagonal")
    rows = rows.with_columns(
        passed=pl.when(pl.col("unknown").is_null()).then(failure.is_null()),
        reason=pl.coalesce("unknown", failure),
    )
    step.put(Asop4Tests, rows.sort("rate_group", maintain_order=True))
    failed = {name: frame["failure"].is_not_null().to_numpy() for name, frame in tests.items()}

    groups = _with_payoff(funding).with_columns(
        adc_is_reasonable=~np.any(list(failed.values()), axis=0),
        payment=_reasonable_payment(funding, policy, failed["asset_smoothing"]),
    )
    other = pl.col("other_costs") * pl.col("contribution_payroll")
    amount, payroll = pl.col("reasonable_adc_amount"), pl.col("contribution_payroll")
    groups = groups.with_columns(
        reasonable_adc_amount=pl.when("adc_is_reasonable")
        .then("adc_amount")
        .otherwise(pl.max_horizontal(costs + pl.col("payment"), other))
    ).with_columns(
        reasonable_adc_rate=share(amount, payroll),
        tread_water_rate=share(pl.col("tread_water_amount"), payroll),
        contribution_is_enough=received >= amount - PAID,
    )
    step.put(Asop4Disclosures, _with_low_default_risk(funding, groups, policy))
    for rows_of, finding in (
        (~pl.col("paid_off"), "the unfunded liability is never paid off"),
        (pl.col("negative_amortization"), "the contribution does not cover normal cost and interest"),
        (~pl.col("adc_is_reasonable"), "the ADC fails a test of reasonableness"),
    ):
        if len(names := groups.filter(rows_of)["rate_group"]):
            where = f"{counted(len(names), 'rate group')} ({listed(names)})"
            step.notice("asop4", f"ASOP 4: {finding} in {where}.", "note")


def _with_payoff(funding: Funding) -> pl.DataFrame:
    """tread water = normal and other costs + balance × i / ((1 + i) × t), which holds the balance level."""
    year, rate, lag = funding.step.year, funding.rate, funding.flag("lag")
    path = funding.by_layers.unless(funding.flag("off_schedule"), funding.fixed)
    balance = path.balance[lag, np.arange(len(lag))]
    tread_water = costs + pl.lit(balance * rate / (1 + rate)) / pl.col("timing_factor")
    growing = (pl.lit(balance) > PAID) & (received < tread_water - PAID)
    shrinks = (path.balance[1:] <= path.balance[:-1] + 1e-6) | (path.balance[:-1] <= PAID)
    later = first_year(shrinks & (np.arange(len(shrinks))[:, None] > lag), year)
    return funding.groups.with_columns(
        paid_off=~path.never,
        payoff_year=pl.when(pl.lit(~path.never)).then(pl.lit(year + path.years)),
        tread_water_amount=tread_water,
        negative_amortization=growing,
        covers_interest_from=pl.when(growing).then(later).otherwise("contribution_year"),
    )


def _outcome(funding: Funding, failure: pl.Expr, unknown: pl.Expr | None = None) -> pl.DataFrame:
    return funding.groups.select(
        "rate_group",
        failure=failure.cast(pl.String),
        unknown=pl.lit(None, pl.String) if unknown is None else unknown.cast(pl.String),
    )


def _too_slow(policy: Asop4) -> str:
    return (
        f"is not paid off within {policy.max_years} years, and does not fall by "
        f"{percent(policy.min_reduction, 1)} in every year."
    )


def _each_layer(funding: Funding, policy: Asop4) -> pl.DataFrame:
    """A fresh start's surplus is a reserve that is meant to last, so it is not tested."""
    slow = funding.layers.filter(
        pl.col("kind") != "surplus",
        pl.col("years_remaining") > 0,
        pl.col("projected_balance").abs() > PAID,
        pl.col("payments_left").fill_null(policy.max_years + 1) > policy.max_years,
        ~at_least(pl.col("least_reduction"), policy.min_reduction),
    )
    first = slow.group_by("rate_group").agg(pl.col("layer_id").min())
    names = attach(funding.groups.select("rate_group"), first, "rate_group")["layer_id"]
    return _outcome(funding, "Layer " + pl.lit(names) + f" {_too_slow(policy)}")


def _adc_payoff(funding: Funding) -> Payoff:
    return funding.by_layers.unless(funding.flag("pay_as_you_go"), funding.fixed)


def _total(funding: Funding, policy: Asop4) -> pl.DataFrame:
    path, lag = _adc_payoff(funding), funding.flag("lag")
    opening, closing = path.balance[:-1], path.balance[1:]
    counts = (opening > PAID) & (np.arange(len(opening))[:, None] >= lag)
    shrinks = (~counts | (closing <= opening * (1 - policy.min_reduction + 1e-12))).all(axis=0)
    in_time = ~path.never & (path.years - lag <= policy.max_years)
    reason = pl.lit(f"The unfunded liability {_too_slow(policy)}")
    return _outcome(funding, pl.when(pl.lit(~in_time & ~shrinks)).then(reason))


def _asset_smoothing(funding: Funding, policy: Asop4) -> pl.DataFrame:
    funds = {name: funding.step.policy.smoothing(name) for name in funding.groups["fund"].unique()}
    loose = {
        name: f"Gains are smoothed over {own.years} years, with no corridor within "
        f"{percent(policy.max_corridor, 0)} of market value."
        for name, own in funds.items()
        if own
        and own.method != "market"
        and own.years > policy.max_smoothing_years
        and (own.corridor or 1) > policy.max_corridor
    }
    unsmoothed = pl.col("fund").is_in([name for name, own in funds.items() if own is None])
    return _outcome(
        funding,
        pl.col("fund").replace_strict(loose, default=None, return_dtype=pl.String),
        pl.when(unsmoothed).then(pl.lit("The actuarial value is given, so its method is not known.")),
    )


def _benefits_when_due(funding: Funding, policy: Asop4) -> pl.DataFrame:
    """Today's members' assets must last for `max_years`. A pay-as-you-go ADC is set so that they do."""
    short = np.zeros((1, funding.groups.height), bool)
    if funding.obstacle.has_nulls():
        short = ~funding.assets(np.array(False), funding.rate).solvent[: policy.max_years]
        short &= funding.obstacle.is_null().to_numpy() & ~funding.flag("pay_as_you_go")
    year = pl.lit(first_year(short, funding.step.year)).cast(pl.String)
    return _outcome(
        funding,
        "With the ADC paid, assets run out in " + year + ".",
        "Assets cannot be projected: " + pl.lit(funding.obstacle) + ".",
    )


def _reasonable_payment(funding: Funding, policy: Asop4, on_market: Grid) -> Grid:
    """The first payment of one closed layer over `reasonable_years`, raised to what keeps assets above 0."""
    groups, rate, years = funding.groups, funding.rate, policy.reasonable_years
    lag, timing, payroll, growth = arrays(groups, "lag", "timing_factor", "payroll", "policy_growth")
    market, actuarial = arrays(groups, "market_assets", "actuarial_assets")
    path, growth = _adc_payoff(funding), np.where(payroll > 0, growth, 0.0)
    deferred = np.where(on_market, np.nan_to_num(actuarial - market), 0.0)
    owed = path.balance[lag, np.arange(len(lag))] + deferred * (1 + rate) ** lag
    payment = owed / (timing * annuity(years, rate, growth))
    if not funding.obstacle.has_nulls():
        return np.asarray(payment)

    flows, ahead = funding.flows, np.arange(len(funding.flows.benefits))[:, None]
    outgo = flows.benefits * (1 + rate) ** -flows.times
    outgo -= flows.normal_cost * (1 + rate) ** -(ahead + flows.cost_at)
    needed = outgo.cumsum(axis=0) - market - lag * path.payment[0] * timing
    made = ahead + 1 - lag
    worth = timing * annuity(made.clip(1, years), rate, growth) / (1 + rate) ** lag
    least = np.where((made >= 1) & (made <= years), needed / worth, -np.inf).max(axis=0)
    return np.asarray(np.where(funding.obstacle.is_null().to_numpy(), np.maximum(payment, least), payment))


def _with_low_default_risk(funding: Funding, groups: pl.DataFrame, policy: Asop4) -> pl.DataFrame:
    if (rate := policy.low_default_risk_rate) is None:
        return groups.with_columns(
            note=pl.lit("No low-default-risk liability: give low_default_risk_rate in [asop4].")
        )
    valued = liability_at(funding.step, groups.select("rate_group", rate=pl.lit(rate)))
    return attach(groups, valued, "rate_group").with_columns(
        low_default_risk_rate="rate",
        low_default_risk_liability="liability",
        note=pl.when(pl.col("liability").is_null())
        .then(pl.lit(f"No low-default-risk liability without a census. {MISSING}"))
        .when("estimated")
        .then(pl.lit("The low-default-risk liability is estimated from the stated sensitivities.")),
    )
