"""A member of a recorded valuation, or one of its test lives."""

from flows.lives.comparison import of_life, side_by_side
from flows.lives.working import member_sheets
from flows.plan.versions import stored_step
from pensionflow._cli.explain.largest import own_gain_or_loss
from schemas.errors import Refusal
from schemas.results.liabilities import MemberLiabilities
from schemas.results.lives import LifeComparisons
from transforms.early_census import on_retirees
from warehouse.manifest import code_version
from warehouse.report.exhibit import Exhibit
from warehouse.report.valuation import Valuation


def explain_member(valuation: Valuation, member_id: str) -> tuple[list[Exhibit], dict[str, Exhibit]]:
    """The summaries, for the terminal; and those with their details, as the sheets of a workbook.

    An id that is both a census member's and that of a life with its own data gets both workings. One who has
    left the census since last year has only a gain or loss.
    """
    run = valuation.run
    step, compared = (
        on_retirees(stored_step(valuation.record, run)),
        valuation[LifeComparisons].filter(member_id=member_id),
    )
    release = None if run.code_version == code_version() else run.code_version
    is_own = "own" in compared["data"]
    if MemberLiabilities not in valuation and not is_own:
        raise Refusal.of("liabilities/no-census-to-explain", "--member", run=run.label)
    rows, gain = {}, own_gain_or_loss(valuation, member_id)
    if not (is_own or gain) or member_id in valuation[MemberLiabilities]["member_id"]:
        found = member_sheets(step, member_id, run.label, release)
        rows = {f"Census row {number}": row for number, row in enumerate(found, 1)}
    if is_own:
        (rows["Test life"],) = of_life(step, member_id, run.label, release)
    shown, sheets = [row.summary for row in rows.values()], dict[str, Exhibit]()
    if compared.height:
        shown.append(sheets.setdefault("Side by side", side_by_side(step, compared)))
    for name, row in rows.items():
        sheets |= row.named(name)
    if gain:
        shown.append(sheets.setdefault("Gain or loss", gain))
    return shown, sheets
