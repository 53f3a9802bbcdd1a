"""A member of a recorded valuation, or one of its test lives."""

from flows.lives.working import member_sheets
from flows.plan.versions import stored_step
from schemas.errors import Refusal
from schemas.results.liabilities import MemberLiabilities
from warehouse.manifest import code_version
from warehouse.report.exhibit import Exhibit
from warehouse.report.valuation import Valuation


def explain_member(valuation: Valuation, member_id: str) -> tuple[list[Exhibit], dict[str, Exhibit]]:
    """The summaries, for the terminal; and those with their details, as the sheets of a workbook."""
    run = valuation.run
    if MemberLiabilities not in valuation:
        raise Refusal.of("liabilities/no-census-to-explain", "--member", run=run.label)
    release = None if run.code_version == code_version() else run.code_version
    rows = member_sheets(stored_step(valuation.record, run), member_id, run.label, release)
    sheets: dict[str, Exhibit] = {}
    for number, row in enumerate(rows, 1):
        sheets |= row.named(f"Census row {number}")
    return [row.summary for row in rows], sheets
