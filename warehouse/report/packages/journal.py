"""The entry that takes an employer's books from last year's measurement to this one."""

from schemas.formats import rounded
from warehouse.report import row_notes
from warehouse.report.exhibit import Exhibit, Line, statement
from warehouse.report.forms import DOLLARS
from warehouse.report.packages.shares import Share

_TITLE = "Journal entry"
_NEEDED = (
    *("pension_expense", "net_pension_liability", "opening_net_liability", "contributions", "revenue"),
    *("deferred_outflows", "opening_outflows", "deferred_inflows", "opening_inflows"),
)


def journal(share: Share) -> Exhibit:
    own = share.own
    if any(own[name] is None for name in _NEEDED):
        reason = row_notes.reason(own, share.group) or "Last year's deferrals are not known."
        return Exhibit(_TITLE, ["There is none, since a figure that it needs is not known.", reason])
    # Each balance is rounded, so that the books come to what the notes show. A debit is positive.
    whole = {name: int(rounded(own[name])) for name in _NEEDED}
    entry = {
        "Net pension liability": whole["opening_net_liability"] - whole["net_pension_liability"],
        "Deferred outflows": whole["deferred_outflows"] - whole["opening_outflows"],
        "Deferred inflows": whole["opening_inflows"] - whole["deferred_inflows"],
        "Contributions paid in the measurement year": -whole["contributions"],
        "Revenue from a non-employer": -whole["revenue"],
    }
    support, since = (int(rounded(own[name] or 0)) for name in ("nonemployer_support", "paid_since"))
    entry = {
        "Pension expense": whole["pension_expense"],
        "Rounding, to pension expense": -sum(entry.values()) - whole["pension_expense"],
        **entry,
        "Pension expense that a non-employer bears": support,
        "Revenue for that support": -support,
        "Deferred outflows: contributions after the measurement date": since,
        "Contributions paid after the measurement date": -since,
    }
    debits = [Line(label, DOLLARS, [amount, None]) for label, amount in entry.items() if amount > 0]
    credits = [Line(label, DOLLARS, [None, -amount]) for label, amount in entry.items() if amount < 0]
    sums = [sum(line.values[side] for line in lines) for side, lines in enumerate((debits, credits))]
    return Exhibit(
        _TITLE,
        ["This takes your books from last year's measurement to this one."],
        statement("", ["Debit", "Credit"], [*debits, *credits, Line("Total", DOLLARS, sums, True)]),
        note="Credit the measurement year's contributions to where you charged them: last year's deferred "
        "outflow for those paid after its measurement date, and expense for the rest."
        if whole["contributions"]
        else "",
    )
