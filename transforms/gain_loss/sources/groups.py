"""Each rate group's `demographic` line: whether it can be split, and its members' sources added up."""

import polars as pl

from schemas.fields import BASE_ACCOUNT
from schemas.inputs.layers import Elections
from schemas.results.exposures import MemberExposures
from schemas.results.funding import AccountBalances, FundedStatus, RateGroups
from schemas.results.gain_sources import DEMOGRAPHIC_SOURCES, DemographicPrices
from schemas.results.layers import GainLoss, RateChanges
from schemas.results.liabilities import Liabilities, MemberLiabilities
from transforms.funding.expected import with_columns_of
from transforms.funding.mergers import last_merged, successor
from transforms.gain_loss.sources.kinds import is_followed
from transforms.gain_loss.sources.members import OF_DECREMENTS
from transforms.gain_loss.unfunded import as_lines
from transforms.keys import ACCOUNT, attach, totals
from transforms.roll import owes_nothing, with_interest
from transforms.step import Step
from transforms.timing import dates_in_force, normal_cost_interest, with_dates

col = pl.col
_OF_EVENTS = (*OF_DECREMENTS.values(), "pensioner_mortality", "new_entrants")
is_base = col("account") == BASE_ACCOUNT


def rate_groups(step: Step, prior: Step) -> pl.DataFrame:
    """`demographic` and `no_split_reason`, with the figures that only the accounts have."""
    accounts, i = _accounts(step), step.rate_before().item()
    census, known = ~col("totals"), col("demographic").is_not_null()
    groups = totals(
        accounts,
        "rate_group",
        demographic=pl.when(known.all()).then(pl.sum("demographic")),
        rolled_forward=col("rolled_forward").any(),
        totals=(col("totals") & (is_base | col("census"))).any() | ~col("census").any(),
        not_in_census=col("demographic").filter(~census).sum(),
        benefits_paid=with_interest((col("benefits") + col("transfers")).filter(census).sum(), i),
        transfers_received=with_interest(col("transfers").filter(census).sum(), i),
        incentive=col("incentive").filter(census).sum(),
        has_ended=col("has_ended").any(),
    )
    groups = attach(groups, _followed(step), "rate_group")
    reasons = {
        "rolled_forward": col("rolled_forward"),
        "totals": col("totals"),
        "demographic_unknown": col("demographic").is_null()
        | col("has_ended")
        | _lost_an_account(step, prior),
        "no_earlier_census": pl.lit(
            MemberExposures not in step.results or MemberLiabilities not in prior.results
        ),
        "grids": col("grids"),
        "not_followed": col("none_followed"),
    }
    reason = pl.coalesce(pl.when(applies).then(pl.lit(name)) for name, applies in reasons.items())
    return groups.with_columns(no_split_reason=reason)


def _accounts(step: Step) -> pl.DataFrame:
    """Whether each was valued from a `census`, from `totals` or `rolled_forward`, this year or last.

    An account that owes nothing is none of them.
    """
    years = (step.results[Liabilities], step.last(Liabilities).with_columns(rate_group=successor(step)))
    valued = pl.concat(year.filter(~owes_nothing).select(*ACCOUNT, "origin") for year in years)
    kinds = {name: (col("origin") == name).any() for name in ("census", "totals", "rolled_forward")}
    origins = totals(valued, *ACCOUNT, **kinds)
    lines = step.results[GainLoss].filter(source="demographic").select(*ACCOUNT, demographic="amount")
    ended = origins.filter("census").join(lines, on=ACCOUNT, how="anti")["rate_group"]
    rows = attach(attach(lines, origins, *ACCOUNT), Elections.incentives(step.inputs[Elections]), *ACCOUNT)
    rows = with_columns_of(rows, step.results[FundedStatus], benefits="benefits")
    rows = with_columns_of(rows, step.results[AccountBalances], transfers="transfers")
    return rows.with_columns(
        col(*kinds).fill_null(False),
        col("transfers").fill_null(0.0),
        has_ended=col("rate_group").is_in(ended.implode()),
    )


def _lost_an_account(step: Step, prior: Step) -> bool:
    """Members' liabilities on last year's basis would then hold a COLA that no line of `gain_loss` has."""
    old, new = (
        {BASE_ACCOUNT} | {tier.cola.account for tier in one.policy.tiers.values() if tier.cola}
        for one in (prior, step)
    )
    return not old <= new


def _followed(step: Step) -> pl.DataFrame:
    rows = step.results[MemberExposures].select(
        "excluded",
        rate_group=pl.coalesce("rate_group", "rate_group_after"),
        old=col("row_before").is_not_null(),
    )
    return rows.group_by("rate_group").agg(
        grids=(col("excluded") == "not_followed").any(),
        none_followed=col("old").any() & ~(col("old") & is_followed).any(),
    )


def cost_interest(step: Step) -> pl.DataFrame:
    """For each rate group, what `gain_loss` takes 1 of last year's normal cost to have come to."""
    last = last_merged(step, Liabilities).filter(origin="census").unique("rate_group")
    rows = with_dates(last, last_merged(step, RateGroups), dates_in_force(step))
    return rows.select("rate_group", interest=normal_cost_interest(pl.lit(step.rate_before().item())))


def with_members(groups: pl.DataFrame, members: pl.DataFrame) -> pl.DataFrame:
    """A column for each source. No source is a residual, so their total is a check on the members'."""
    sums = {name: pl.sum(name) for name in DEMOGRAPHIC_SOURCES}
    sums |= {"benefits_estimated": pl.sum("paid"), "members_other": pl.sum("other")}
    sums |= {"excluded": (col("loss") * ~is_followed).sum()}
    sums |= {f"{name}_members": (col("lives") * _is_behind(name)).sum() for name in DEMOGRAPHIC_SOURCES}
    rows = attach(groups, members.group_by("rate_group").agg(**sums), "rate_group")
    return rows.with_columns(col(*sums).fill_null(0.0)).with_columns(
        col("retirement") - col("incentive"),
        col("transfers") - col("transfers_received"),
        col("other") + col("benefits_paid") - col("benefits_estimated") + col("not_in_census"),
    )


def _is_behind(source: str) -> pl.Expr:
    """Whether a member's own event or change is in the line, and not just a share of the expected exits."""
    if source == "other":
        return pl.lit(False)
    return (
        col("event").eq_missing(source) if source in _OF_EVENTS else col(source).abs() >= 0.5 * col("count")
    )


def with_rates(step: Step, groups: pl.DataFrame) -> pl.DataFrame:
    """A row for each source, with its `amount` × the rate that a dollar of `demographic` added.

    Where accounts pay off their losses on different terms, that is an average, and `other` has the rest.
    """
    lines = as_lines(groups, ("rate_group",), DEMOGRAPHIC_SOURCES, "amount")
    counts = groups.select("rate_group", **{name: f"{name}_members" for name in DEMOGRAPHIC_SOURCES})
    lines = lines.with_columns(as_lines(counts, ("rate_group",), DEMOGRAPHIC_SOURCES, "members")["members"])
    whole = step.results[RateChanges].filter(source="demographic").select("rate_group", whole="rate")
    lines = attach(attach(lines, whole, "rate_group"), step.results[DemographicPrices], "rate_group")
    rate = col("amount") * col("rate_per_dollar")
    rest = col("whole") - rate.sum().over("rate_group")
    return lines.with_columns(rate=rate + rest * (col("source") == "other"))
