"""Amounts that get a layer of their own: the sources that the policy names, and employers' elections."""

from collections.abc import Iterator

import polars as pl

from schemas.errors import Fault, refuse
from schemas.fields import BASE_ACCOUNT
from schemas.inputs.layers import Elections
from schemas.policy import Policy
from schemas.results.funding import FundedStatus, RateGroups
from schemas.results.layers import GainLoss
from transforms.amortization.layers import balance
from transforms.decimals import above, known_sum, share
from transforms.faults import at_rows, listed
from transforms.funding.mergers import last_merged
from transforms.keys import ACCOUNT, attach, keyed, totals
from transforms.step import Step


def source_layers(step: Step, carried: pl.DataFrame) -> pl.DataFrame:
    """A layer for each source of gain and loss that `[amortization.sources]` names."""
    groups = step.results[RateGroups]
    wanted = [
        (
            name,
            source,
            own.years,
            own.pattern or policy.pattern,
            own.ramp_years or policy.ramp_years,
            policy.ramp_down,
        )
        for name in groups["class"].unique()
        for policy in [step.policy.amortization_for(name)]
        for source, own in policy.sources.items()
    ]
    if not wanted or GainLoss not in step.results:
        return pl.DataFrame()
    names = ["class", "source", "years_remaining", "pattern", "ramp_years", "ramp_down"]
    periods = pl.DataFrame(wanted, schema=names, orient="row", schema_overrides={"class": pl.String})
    periods = groups.select("rate_group", "class").join(periods, on="class", nulls_equal=True).drop("class")
    amounts = step.results[GainLoss].join(periods, on=["rate_group", "source"])
    # An account that has just joined has no year to explain.
    continuing = last_merged(step, FundedStatus).select(ACCOUNT)
    unknown = amounts.filter(pl.col("amount").is_null()).join(continuing, on=ACCOUNT, how="semi")[
        "rate_group"
    ]
    if len(unknown):
        message = f"The inputs do not give every source of gain and loss for {listed(unknown)}"
        step.notice("layers", f"{message}, so those sources get no layer of their own.")
    # On leaving a fresh start, the whole unfunded liability is one layer.
    leaving = carried.filter(pl.col("layer_id") == "surplus")
    amounts = amounts.join(leaving, on=keyed(leaving, *ACCOUNT), how="anti")
    return amounts.filter(pl.col("amount").abs() >= 0.005).with_columns(
        layer_id=pl.format("{}-{}", step.year, "source"), kind=pl.lit("layered"), balance="amount"
    )


def elected_layers(
    step: Step, accounts: pl.DataFrame, carried: pl.DataFrame
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The elected layers, and the carried layers that they leave standing."""
    sums = {name: pl.col(name).sum() for name in ("accrued_liability", "unfunded_liability")}
    status = totals(accounts, "rate_group", **sums, market_assets=known_sum(pl.col("market_assets")))
    base = accounts.filter(pl.col("account") == BASE_ACCOUNT)
    base = base.select(*ACCOUNT, "policy_pattern", base_unfunded="unfunded_liability")
    rows = attach(attach(step.inputs[Elections], status, "rate_group"), base, "rate_group")
    refuse(_eligibility_faults(step, attach(rows, step.results[RateGroups], "rate_group")))

    whole = pl.col("amount").is_null()
    replaced = rows.filter(whole).select(ACCOUNT)
    due = totals(carried.join(replaced, on=ACCOUNT, how="semi"), *ACCOUNT, due=pl.col("payment_due").sum())
    rest = pl.col("base_unfunded") - pl.col("amount").sum().over("rate_group")
    layers = attach(rows, due, *ACCOUNT).select(
        *ACCOUNT,
        layer_id=pl.format("{}-elected-{}", step.year, "kind"),
        source="kind",
        kind=pl.lit("closed"),
        balance=pl.coalesce("amount", rest),
        years_remaining="years",
        payment_due=pl.when(whole).then("due"),
        pattern="policy_pattern",
        ramp_years=1,
        ramp_down=False,
    )
    return layers.filter(balance != 0), carried.join(replaced, on=ACCOUNT, how="anti")


def _eligibility_faults(step: Step, rows: pl.DataFrame) -> Iterator[Fault]:
    yield from at_rows(
        rows.filter(pl.col("account").is_null()),
        "rate_group",
        f"it has no base account in {step.year}",
        "Correct the rate group.",
    )
    surplus = rows.filter(pl.col("kind") == "surplus")
    yield from at_rows(
        surplus.filter(pl.col("unfunded_liability") > pl.col("amount").fill_null(-0.005) + 0.001),
        "kind",
        "the unfunded liability of {rate_group} is {unfunded_liability:,.0f}, so there is no such surplus",
        "Remove the election, or lower its amount.",
    )
    market = pl.col("market_assets")
    funded = share(market, pl.col("accrued_liability"))
    for (name, kind), chosen in rows.with_columns(funded=funded).group_by("class", "kind"):
        terms = step.policy.amortization_for(name).elections.get(kind)
        if terms and terms.funded_above:
            needs = f"this election is for those over {terms.funded_above:.0%} funded at market value"
            yield from at_rows(
                chosen.filter(~above(pl.col("funded"), terms.funded_above)),
                "kind",
                needs + ", and {rate_group} is at {funded:.1%}",
                "Remove the election.",
            )
            yield from at_rows(chosen.filter(market.is_null()), "kind", needs, "Give its market_assets.")


def election_faults(policy: Policy, rows: pl.DataFrame) -> Iterator[Fault]:
    """`rows` are the elections, with their rate group's `class`."""
    for (name, kind), chosen in rows.group_by("class", "kind", maintain_order=True):
        own = policy.amortization_for(name)
        terms = own.elections.get(kind)
        if own.elections and not (terms and terms.allowed):
            offered = ", ".join(other for other, its in own.elections.items() if its.allowed) or "none"
            yield from at_rows(
                chosen, "kind", "the policy does not offer it to {rate_group}", f"It offers: {offered}."
            )
            continue
        shortest = terms.min_years if terms else 1
        longest = min(own.longest(kind) or 100, (terms and terms.max_years) or 100)
        yield from at_rows(
            chosen.filter(~pl.col("years").is_between(shortest, longest)),
            "years",
            f"the policy allows {shortest} to {longest} years",
            "Choose a period within that.",
        )
