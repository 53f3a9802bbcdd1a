"""Whether a census still lacks the employers' extracts, as when the retirees' file comes first."""

import polars as pl

from schemas.inputs.census import IN_PAYMENT, MEMBERS
from schemas.policy import Policy
from transforms.census.counts import NOISE

FEWEST = 10
"""Fewer members than this can plausibly all leave an employer in one year."""
_SHARE_OF_ACTIVES = 0.01
"""Small employers lose their last active member every year, but not this share of a plan's."""

_MEMBER = ["employer_id", "member_id"]
is_active, is_paid = pl.col("status") == "active", pl.col("status").is_in(IN_PAYMENT)


def unreported(
    before: pl.DataFrame, after: pl.DataFrame, exits: pl.DataFrame, policy: Policy
) -> pl.DataFrame:
    """`employer_id` and `members`: last year's actives who are nowhere in this year's extracts.

    Only an employer that has no active row now is counted, and while any employer has one, only one whose
    retirees are there. A plan with no actives last year is judged by its deferred members.
    """
    none = pl.DataFrame(schema={"employer_id": pl.String, "members": pl.Float64})
    sought = is_active if before.select(is_active.any()).item() else ~is_paid
    employers = after.group_by("employer_id").agg(has_come=sought.any(), has_retirees=is_paid.any())
    if not employers["has_retirees"].any():
        return none
    silent = employers.filter(~pl.col("has_come"), "has_retirees")["employer_id"]
    if employers["has_come"].any():
        if silent.is_empty():
            return none
        before = before.filter(pl.col("employer_id").is_in(silent.implode()))
    excused = [name for name in before["employer_id"].unique() if policy.census.is_without_actives(name)]
    was = before.filter(~pl.col("employer_id").is_in(excused))
    was = was.group_by(_MEMBER).agg(
        pl.min("birth_date"), sought=MEMBERS.filter(sought).max(), paid=MEMBERS.filter(is_paid).max()
    )
    after = after.filter(pl.col("member_id").is_in(was["member_id"].implode()))
    # An id is one employer's own, so one that is found at another needs the same birth date.
    here = pl.concat(rows.select(*_MEMBER, "status", MEMBERS) for rows in (after, exits))
    here = here.group_by(*_MEMBER, "status").agg(MEMBERS.max()).group_by(_MEMBER).agg(here=MEMBERS.sum())
    anywhere = after.group_by("member_id", "birth_date").agg(anywhere=MEMBERS.max())
    rows = was.drop_nulls("sought").join(here, on=_MEMBER, how="left")
    rows = rows.join(anywhere, on=["member_id", "birth_date"], how="left")
    found = (pl.coalesce("here", "anywhere", 0.0) - pl.col("paid").fill_null(0.0)).clip(0)
    missing = rows.group_by("employer_id").agg(members=(pl.col("sought") - found).clip(0).sum())
    return missing.filter(pl.col("members") > NOISE).sort("employer_id")


def awaited_employers(
    before: pl.DataFrame, after: pl.DataFrame, exits: pl.DataFrame, policy: Policy
) -> list[str]:
    """Those whose absence makes `after` a census of retirees alone. For a whole census there are none.

    Any unreported active does where the census has no actives at all. Otherwise it takes ten at one
    employer, or ten and 1% of last year's actives in all.
    """
    missing = unreported(before, after, exits, policy)
    if missing.is_empty():
        return []
    actives = before.select(MEMBERS.filter(is_active).sum()).item()
    members, fewest = pl.col("members"), FEWEST - NOISE
    many = (members >= fewest).any() | (members.sum() >= max(fewest, _SHARE_OF_ACTIVES * actives))
    has_none = actives > 0 and not after.select(is_active.any()).item()
    return missing["employer_id"].to_list() if has_none or missing.select(many).item() else []
