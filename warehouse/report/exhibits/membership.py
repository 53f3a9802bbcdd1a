"""The membership reconciliation: from last year's members to this year's."""

from collections.abc import Iterator

import polars as pl

from schemas.results.checks import Messages
from schemas.results.intake import MemberReconciliation
from schemas.results.liabilities import HEADCOUNT
from schemas.results.participants import MembershipFlows
from warehouse.derived.membership import MOVEMENTS, STATUSES
from warehouse.report.exhibit import Exhibit, Line, listing, statement
from warehouse.report.forms import COUNT, TEXT, YEAR, listed, worded
from warehouse.report.valuation import Valuation
from warehouse.report.words import in_words

_NOT_FOLLOWED = "Members who come from a printed table cannot be followed from one year to the next."
_LINES = {
    "new": "New to the census",
    "to_active": "Returned to service",
    "to_deferred": "Left with a deferred pension",
    "to_nonvested": "Left, due only a refund",
    "to_retired": "Retired",
    "to_disabled": "Became disabled",
    "to_beneficiary": "Became a beneficiary",
    "died": "Died",
    "refunded": "Took a refund",
    "gone": "Gone, with no cause given",
    "transferred": "Changed employer",
}


def reconciliation(valuation: Valuation) -> Iterator[Exhibit]:
    is_partial = "counts/not-followed" in valuation[Messages]["code"]
    if (rows := valuation[MembershipFlows]).is_empty():
        if is_partial:
            yield Exhibit("Membership reconciliation", [f"There is none. {_NOT_FOLLOWED}"])
        return
    flows = {
        (status, move): count for status, move, count in rows.select("status", "movement", "headcount").rows()
    }
    present = [status for status in STATUSES if status in rows["status"]]
    ends = {
        "opening": f"Members in {YEAR(valuation.year - 1)}",
        "closing": f"Members in {YEAR(valuation.year)}",
    }

    def line(move: str) -> Line:
        counts = [flows.get((status, move), 0 if move in ends else None) for status in present]
        whole = sum(filter(None, counts)) if any(counts) or move in ends else None
        shown = [count or None for count in counts] if move not in ends else counts
        return Line((_LINES | ends)[move], COUNT, [*shown, whole], move in ends)

    def of_actives(*moves: str) -> float:
        return abs(sum(flows.get(("active", move), 0.0) for move in moves))

    others = [move for move in _LINES if move not in ("new", "to_active", "to_retired", "transferred")]
    moved = {"joined": of_actives("new", "to_active"), "retired": of_actives("to_retired")}
    moved["left in other ways"] = of_actives(*others)
    words = listed([f"{COUNT(count)} {what}" for what, count in moved.items() if count >= 0.5])
    whole = [COUNT(line(end).values[-1]) for end in ends]
    who = "The others" if is_partial else "The plan"
    pairs = {
        "Last year": (in_words("status_before"), TEXT),
        "This year": (in_words("status_after"), TEXT),
        "Members": (HEADCOUNT, COUNT),
    }
    yield Exhibit(
        "Membership reconciliation",
        [
            f"{_NOT_FOLLOWED} Their employers are left out." * is_partial,
            f"{who} began the year with {whole[0]} members and ended it with {whole[1]}.",
            f"Among active members, {words}." * bool(words),
        ],
        statement("By status", [*map(worded, present), "All"], map(line, MOVEMENTS)),
        listing("By last year's status and this year's", valuation[MemberReconciliation], pairs, shown=0),
        note="Here a member counts once at each employer, however many tiers or funds they have."
        + " The census gives no cause for those who are gone: they may have died or taken a refund."
        * rows.select((pl.col("movement") == "gone").any()).item(),
    )
