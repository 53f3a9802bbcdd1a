"""The members with the largest gains and losses, and one member's own."""

import polars as pl

from pensionflow._cli.explain.employer import unknown_employer
from pensionflow._cli.explain.happened import Happened
from schemas.errors import Refusal
from schemas.inputs.employers import Employers
from schemas.results.gain_sources import DEMOGRAPHIC_SOURCES, SOURCE_NAMES, DemographicSplits, MemberGainLoss
from schemas.results.liabilities import LiabilitiesByStatus
from warehouse.report.exhibit import Columns, Exhibit, Line, listing, statement
from warehouse.report.exhibits.gain_sources import AMOUNT, SIGNED_DOLLARS, SIGNS, named, why_not_split
from warehouse.report.forms import COUNT, DOLLARS, MONEY, TEXT
from warehouse.report.valuation import Valuation

col = pl.col
_FIGURES = ("expected_liability", "actual_liability", "loss", *DEMOGRAPHIC_SOURCES)


def explain_largest(valuation: Valuation, count: int, employer: str | None, source: str | None) -> Exhibit:
    """A member's rows are added up, so a move within the list's own scope cancels out."""
    rows, by = _rows(valuation, employer), source or "loss"
    members = rows.group_by("member_id").agg(col(_FIGURES).sum()).filter(col(by).abs() >= 0.5)
    top = members.sort(col(by).abs(), "member_id", descending=[True, False]).head(count)
    own = rows.join(top, "member_id", "semi").sort(col(by).abs(), descending=True, maintain_order=True)
    happened, rows_of = (
        Happened(valuation, top["member_id"]),
        own.rows_by_key("member_id", named=True, include_key=True),
    )
    described = [
        (
            ", ".join(dict.fromkeys(row["employer_id"] for row in rows_of[member["member_id"]])),
            SOURCE_NAMES[max(DEMOGRAPHIC_SOURCES, key=lambda name: abs(member[name]))],
            ". ".join(dict.fromkeys(map(happened.to, rows_of[member["member_id"]]))),
        )
        for member in top.iter_rows(named=True)
    ]
    top = top.hstack(
        pl.DataFrame(described, dict.fromkeys(("employers", "chief", "words"), pl.String), orient="row")
    )
    who: Columns = {"Member": ("member_id", TEXT), "Employer": ("employers", TEXT)}
    chief: Columns = {} if source else {"Chief source": ("chief", TEXT)}
    every: Columns = {
        "Expected liability": ("expected_liability", DOLLARS),
        "Actual liability": ("actual_liability", DOLLARS),
        AMOUNT: ("loss", SIGNED_DOLLARS),
        **{label: (name, SIGNED_DOLLARS) for name, label in SOURCE_NAMES.items()},
    }
    title = "The largest gains and losses" + (f" from {named(source)}" if source else "")
    return Exhibit(
        title + (f" at {employer}" if employer else ""),
        [_summed(members[by], top[by])],
        listing(
            "By member",
            top,
            {**who, AMOUNT: (by, SIGNED_DOLLARS), **chief, "What changed": ("words", TEXT)},
            shown=count,
        ),
        listing("The same members, with every source", top, {**who, **every}, shown=0),
        note=f"{SIGNS} A rate group's total also holds what is no one member's, such as payments' timing.",
    )


def _summed(everyone: pl.Series, listed: pl.Series) -> str:
    if everyone.is_empty():
        return "No member has any."
    return (
        f"These are {COUNT(len(listed))} of the {COUNT(len(everyone))} members who have any. "
        f"They come to {MONEY(listed.sum())}, and all of them to {MONEY(everyone.sum())}."
    )


def _rows(valuation: Valuation, employer: str | None) -> pl.DataFrame:
    """An employer's id is tried first, and then a rate group's."""
    rows, group = valuation[MemberGainLoss], None
    if employer is not None:
        own = rows.filter(employer_id=employer)
        rows = own if own.height else rows.filter(rate_group=employer)
        if rows.is_empty():
            group = _group_of(valuation, employer)
    if rows.is_empty():
        reason = why_not_split(valuation, group) or "That needs a census in this year and in the year before."
        raise Refusal.of("explain/no-member-gains", "--largest", version=valuation.run.label, reason=reason)
    return rows


def _group_of(valuation: Valuation, employer: str) -> str | None:
    """The rate group of an id that has no members' rows."""
    if employer in valuation[DemographicSplits]["rate_group"]:
        return employer
    known = pl.concat([valuation[LiabilitiesByStatus], valuation[Employers]], how="diagonal")
    if employer not in known["employer_id"] and employer not in known["rate_group"]:
        raise unknown_employer(valuation, known, employer)
    return next(iter(known.filter(employer_id=employer)["rate_group"]), None)


def own_gain_or_loss(valuation: Valuation, member_id: str) -> Exhibit | None:
    """With a column for each of the member's rows. None, if the version has none."""
    if (rows := valuation[MemberGainLoss].filter(member_id=member_id)).is_empty():
        return None
    happened, own = Happened(valuation, [member_id]), rows.rows(named=True)
    headings = [f"{row['rate_group']}, {row['status_before'] or 'new'}" for row in own]
    lines = [
        Line("Expected liability", DOLLARS, rows["expected_liability"].to_list()),
        *(
            Line(label, SIGNED_DOLLARS, rows[name].to_list())
            for name, label in SOURCE_NAMES.items()
            if (rows[name].abs() >= 0.5).any()
        ),
        Line("Actual liability", DOLLARS, rows["actual_liability"].to_list(), True),
    ]
    loss = float(rows["loss"].sum())
    return Exhibit(
        f"Member {member_id}: the year's gain or loss",
        [
            f"The member gave a {'loss' if loss > 0 else 'gain'} of {DOLLARS(abs(loss))}.",
            *dict.fromkeys(f"{happened.to(row)}." for row in own),
        ],
        statement(
            "On last year's assumptions and provisions", headings if len(own) > 1 else ["Amount"], lines
        ),
        note=SIGNS,
    )
