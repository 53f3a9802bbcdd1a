"""The table of member-year exposures, from two censuses a year apart."""

from collections.abc import Collection

import numpy as np
import polars as pl

from schemas.inputs.census import IN_PAYMENT, MEMBERS, CensusExits
from schemas.inputs.employers import Mergers
from schemas.policy import Policy
from schemas.results.exposures import MemberExposures
from transforms.census.carry import has_ended
from transforms.census.counts import not_followed
from transforms.exposures.guards import with_exclusions
from transforms.exposures.matching import Matched, matched
from transforms.exposures.outcomes import OUTCOME, outcomes
from transforms.exposures.renamed import renamed
from transforms.liabilities.dates import months_until, years_since

col = pl.col
AMOUNT = pl.when(col("status") == "active").then("salary").otherwise("benefit")
_SHARES = ("amount", "share", "member_amount")


def exposures_between(
    before: pl.DataFrame,
    after: pl.DataFrame,
    policy: Policy,
    year: int,
    *,
    exits: pl.DataFrame | None = None,
    carried: Collection[str] = (),
    carried_before: Collection[str] = (),
    mergers: pl.DataFrame | None = None,
) -> pl.DataFrame:
    """`MemberExposures` without rates, from the census of `year` − 1 to that of `year`.

    `exits` are this year's. `carried` and `carried_before` are the employers whose rows were carried forward
    into each census. Last year's rows come first, in their order.
    """
    combined = bool(policy.valuation and policy.valuation.combine_service)
    found = matched(before, after, CensusExits.no_rows() if exits is None else exits, combined)
    unchanged = found.unchanged.with_columns(outcome=pl.lit("stayed", OUTCOME))
    others = _with_ends(outcomes(found), before, policy, year).sort(
        "row_before", "row_after", nulls_last=True, maintain_order=True
    )
    links = pl.concat([unchanged, others], how="diagonal", rechunk=True)
    links = links[np.argsort(links["row_before"].fill_null(before.height).to_numpy(), kind="stable")]
    rows = _described(links, _with_shares(before, found), after, policy, year)
    del found, unchanged, links
    if mergers is not None and mergers.height:
        rows = rows.with_columns(col("rate_group").replace(Mergers.successors(mergers)))
    was, now = (set(census["employer_id"].unique()) for census in (before, after))
    stated = {
        "not_followed": not_followed(before, after),
        "carried_forward": carried,
        "after_carried_forward": carried_before,
        "employer_joined": now - was,
    }
    rows = rows.with_columns(renamed=renamed(rows, before, after))
    return MemberExposures.conform(with_exclusions(rows, stated, absent=was - now))


def _with_ends(links: pl.DataFrame, before: pl.DataFrame, policy: Policy, year: int) -> pl.DataFrame:
    """An annuitant who is gone has not died if the pension was due to end, as a child's does.

    Nor has a beneficiary whose certain period ran out in the year: such a pension is often not for life.
    """
    months_left = months_until("start_date", policy.plan.coming_year_start(year)) + 12 * col("certain_years")
    ran_out = (col("status") == "beneficiary") & months_left.is_between(-12, 0, "right")
    gone = links.select(col("status_after").is_null() & (col("outcome") == "death")).to_series().arg_true()
    rows = before[links["row_before"][gone]].with_columns(ran_out=ran_out)
    # `has_ended` waits until the nearest age is past a limit, which is half a year after the birthday.
    rows = rows.with_columns(col("birth_date", "start_date").dt.offset_by("-6mo"))
    ended = col("status").is_in(IN_PAYMENT) & (has_ended(policy, year) | col("ran_out"))
    is_due = rows.select(ended.fill_null(False)).to_series()
    return links.with_columns(links["outcome"].clone().scatter(gone.filter(is_due), "ended"))


def _with_shares(before: pl.DataFrame, found: Matched) -> pl.DataFrame:
    """Last year's census with `amount`, and each row's `share` of its member and `member_amount`."""
    census = before.with_columns(amount=AMOUNT, share=1.0).with_columns(member_amount="amount")
    member = ["person", "status"]
    several = found.before.filter(pl.len().over(member) > 1)
    several = several.with_columns(
        amount=census["amount"][several["row"]], number=pl.max("count").over(member)
    )
    changes = several.select(
        share=col("number") / pl.sum("count").over(member),
        member_amount=(col("amount") * col("count")).sum().over(member) / col("number"),
    )
    return census.with_columns(census[new.name].clone().scatter(several["row"], new) for new in changes)


def _described(
    links: pl.DataFrame, before: pl.DataFrame, after: pl.DataFrame, policy: Policy, year: int
) -> pl.DataFrame:
    age = years_since("birth_date", policy.plan.coming_year_start(year - 1)).alias("age")
    who = ("member_id", "employer_id", "fund", "tier", "sex", "birth_date")
    old, new = links["row_before"].drop_nulls(), links.filter(col("row_before").is_null())["row_after"]
    last_years = before[[*who, "status", "disability_kind", "rate_group", "service", *_SHARES]]
    last_years = last_years if len(old) == before.height else last_years[old]
    rows = pl.concat([last_years, after.select(who)[new]], how="diagonal", rechunk=True)
    this_years = after.select(
        listed="status", rate_group_after="rate_group", service_after="service", amount_after=AMOUNT
    )
    rows = rows.hstack(links).hstack(this_years.rechunk()[links["row_after"]])
    return rows.with_columns(
        age,
        lives=(MEMBERS * col("share")).fill_null(0.0),
        status_after=pl.coalesce("listed", _as_text(links["status_after"])),
        outcome=_as_text(links["outcome"]),
    )


def _as_text(codes: pl.Series) -> pl.Series:
    """Several times as fast as a cast."""
    assert isinstance(codes.dtype, pl.Enum)
    return codes.dtype.categories.gather(codes.to_physical())
