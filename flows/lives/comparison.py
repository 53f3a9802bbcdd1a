"""Test lives beside the last actuary's figures, and then each life's working."""

import polars as pl

from flows.lives.tables import Cells, given, table
from flows.lives.working import RowSheets, member_sheets
from schemas.formats import counted
from schemas.inputs.lives import CHOOSING
from schemas.results.lives import LifeComparisons
from transforms.liabilities.lives import normal_cost_interest
from transforms.liabilities.lives_rows import lives_of, valued_on_own_data
from transforms.step import Step
from warehouse.report.exhibit import Exhibit, Grid
from warehouse.report.forms import DOLLARS, FLAG, RATE_CHANGE, TEXT, are, fewest_places

MOST_WORKINGS = 20
_FIGURES = {
    "present_value_of_benefits": "Value of benefits",
    "accrued_liability": "Accrued liability",
    "normal_cost": "Normal cost",
    "present_value_of_pay": "Value of pay",
}


def life_sheets(step: Step) -> dict[str, Exhibit]:
    """By the sheet's name: the side-by-side, then the workings. There are none without test lives.

    The step has been computed. They hold members' data, so their workbook must be private.
    """
    if LifeComparisons not in step.results:
        return {}
    rows = step.results[LifeComparisons]
    worst = rows.group_by("member_id", maintain_order=True).agg(
        pl.col("within_tolerance").all(), pl.col("difference").abs().max()
    )
    worst = worst.sort("within_tolerance", "difference", descending=[False, True], maintain_order=True)
    chosen = set(worst["member_id"].head(MOST_WORKINGS))
    shown = [one for one in rows["member_id"].unique(maintain_order=True) if one in chosen]
    names = {member_id: f"Life {number}" for number, member_id in enumerate(shown, 1)}
    sheets = {"Test lives": side_by_side(step, rows, names)}
    for member_id, name in names.items():
        workings = of_life(step, member_id, f"Valuation {step.year}")
        for number, one in enumerate(workings, 1):
            sheets |= one.named(f"{name}.{number}" if len(workings) > 1 else name)
    return sheets


def of_life(step: Step, member_id: str, place: str, release: str | None = None) -> list[RowSheets]:
    """The working of each row on which a test life is valued."""
    life = lives_of(step).filter(member_id=member_id).row(0, named=True)
    if life["is_own"]:
        return member_sheets(valued_on_own_data(step), member_id, place, release)
    rows = member_sheets(step, member_id, place, release)
    return [one for one in rows if all(life[name] in (None, one.row[name]) for name in CHOOSING)]


def side_by_side(step: Step, rows: pl.DataFrame, sheets: dict[str, str] | None = None) -> Exhibit:
    """`rows` are of `test_life_results`, and `sheets` name the lives' workings."""
    lives, outside = rows["member_id"].n_unique(), int((~rows["within_tolerance"]).sum())
    whose = "1 test life" if lives == 1 else f"{lives:,} test lives"
    figures = counted(rows.height, "figure")
    sentences = [
        f"Of {figures} for {whose}, {are(outside)} more than {fewest_places(rows['tolerance'][0])} from the "
        "last actuary's."
    ]
    if (interest := normal_cost_interest(step)) != 1 and "normal_cost" in rows["figure"]:
        sentences.append(
            f"Our normal cost is multiplied by {interest:.6f} here, to move it to the "
            f"{step.policy.replication.normal_cost_at} of the year. The workings have it before that."
        )
    if step.policy.replication.normal_cost_on == "covered" and "normal_cost" in rows["figure"]:
        sentences.append(
            "Our normal cost is on the member's whole year of pay here. The workings have it on the pay that "
            "is expected before the member leaves."
        )
    if sheets is not None and lives > len(sheets):
        sentences.append(
            f"Only the {len(sheets)} lives that differ most have their working here. Any other's is given by "
            "pensionflow explain --member, once the year is recorded."
        )
    return Exhibit("Test lives", sentences, _grid(rows, sheets))


def _grid(rows: pl.DataFrame, sheets: dict[str, str] | None) -> Grid:
    theirs, ours = given(rows["given"]), given(rows["computed"])
    pairs = [*zip(ours, theirs, strict=True)]
    columns: Cells = {
        "Life": (TEXT, rows["member_id"].to_list()),
        "Figure": (TEXT, [*map(_FIGURES.get, rows["figure"])]),
    }
    if rows["benefit"].count():
        columns["Benefit"] = (TEXT, rows["benefit"].fill_null("all").to_list())
    columns |= {
        "Last actuary": (DOLLARS, theirs),
        "Ours": (DOLLARS, ours),
        "Gap": (DOLLARS, [one - other for one, other in pairs]),
        "Difference": (RATE_CHANGE, [one / other - 1 if other else None for one, other in pairs]),
        "Within": (FLAG, rows["within_tolerance"].to_list()),
    }
    if sheets is not None:
        columns |= {
            "Data": (TEXT, rows["data"].replace({"own": "Its own", "census": "The census"}).to_list()),
            "Working": (TEXT, [*map(sheets.get, rows["member_id"])]),
        }
    return table("Side by side", columns)
