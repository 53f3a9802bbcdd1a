"""The year's changes of benefits, assumptions and methods, and the results before and after them."""

from collections.abc import Iterator
from dataclasses import replace

import polars as pl

from schemas.results.changes import PlanResultsOfChanges, ResultsOfChanges
from schemas.results.funding import FundedStatus
from schemas.results.liabilities import Liabilities
from warehouse.report.basis.revisions import revisions
from warehouse.report.comparisons import difference, subtractable
from warehouse.report.exhibit import Columns, Exhibit, Grid, Row, listing, transposed
from warehouse.report.forms import MONEY, RATE, RATIO, TEXT, YEAR, Form, listed
from warehouse.report.valuation import Valuation
from warehouse.report.words import in_words

_TITLE = "Changes since last year"
_STAGES = {
    "before": "Before the changes",
    "benefit_change": "With the new benefits",
    "assumption_change": "With the new assumptions",
    "method_change": "With the new methods",
}
_FIGURES = {
    "Accrued liability": ("accrued_liability", MONEY),
    "Actuarial assets": ("actuarial_assets", MONEY),
    "Unfunded liability": ("unfunded_liability", MONEY),
    "Funded ratio": ("funded_ratio", RATIO),
    "Employer's normal cost": ("employer_normal_cost", MONEY),
    "ADC, as a share of pay": ("adc_rate", RATE),
    "ADC, in dollars": ("adc_amount", MONEY),
}


def _steps(rows: pl.DataFrame) -> pl.DataFrame:
    """Without the stages that change nothing."""
    figures = [pl.col(name) for name, _ in _FIGURES.values()]
    moves = (
        ((one - one.shift()).abs() > 1e-9 * one.abs()).fill_null(one.is_null() != one.shift().is_null())
        for one in figures
    )
    return rows.filter((pl.col("stage") == "before") | pl.any_horizontal(moves))


def _moved(what: str, before: float | None, after: float | None, form: Form) -> str:
    if before is None or after is None:
        return ""
    form = subtractable(after, before) if form is MONEY else form
    if not (change := difference(after, before, form)):
        return ""
    return f"{'raise' if change > 0 else 'lower'} {what} from {form(before)} to {form(after)}"


def _effect(steps: pl.DataFrame) -> str:
    first, last = steps.row(0, named=True), steps.row(-1, named=True)
    named = {
        "the accrued liability": "accrued_liability",
        "the funded ratio": "funded_ratio",
        "the ADC": "adc_rate",
    }
    forms = dict(_FIGURES.values())
    moves = [_moved(what, first[name], last[name], forms[name]) for what, name in named.items()]
    return f"The changes {listed([*filter(None, moves)])}." * any(moves)


def before_and_after(valuation: Valuation) -> Iterator[Exhibit]:
    steps, prior = _steps(valuation[PlanResultsOfChanges]), valuation.prior
    if FundedStatus not in valuation or (prior is None and steps.height < 2):
        return
    revised = revisions(prior, valuation) if prior else []
    words = Grid.of(
        "What changed",
        ["", YEAR(valuation.year - 1), YEAR(valuation.year)],
        [Row(revision, [TEXT] * 3) for revision in revised],
    )
    from_totals = (valuation[Liabilities]["origin"] == "totals").any()
    if steps.height < 2:
        text = "The inputs show no change of benefits, assumptions or methods since last year."
        if revised:
            text = "No effect of these changes on the liability or the normal cost was measured."
        totals = "An actuary's totals show a change only where their rows state its cost." * from_totals
        none = [Row([kind, "None"], [TEXT] * 2) for kind in ("Benefits", "Assumptions", "Methods")]
        unchanged = Grid.of("What changed", ["", "Changes in the inputs"], none)
        yield Exhibit(_TITLE, [text, totals], words if revised else unchanged)
        return
    groups = valuation.named(valuation[ResultsOfChanges])
    kept = groups.filter(pl.col("stage").is_in(steps["stage"].implode()))
    every: Columns = {"Rate group": ("name", TEXT), "Basis": (in_words("stage", _STAGES), TEXT), **_FIGURES}
    results = transposed(
        "Results on this year's data", steps, [_STAGES[one] for one in steps["stage"]], _FIGURES
    )
    note = "Each column adds one change to those before it, and the last is this valuation. The ADC is under "
    note += "this year's amortization policy, and on this valuation's payroll, throughout."
    if any(0 < steps[name].count() < steps.height for name, _ in _FIGURES.values()):
        note += " A figure is blank where the inputs do not give a later change's effect on it."
    if 0 < steps["employer_normal_cost"].count() < steps.height and steps["adc_amount"].count() > 1:
        note += " Where the normal cost is blank, the ADC may allow only for the change in the liability."
    yield Exhibit(
        _TITLE,
        [_effect(steps)],
        replace(results, note=note),
        words,
        listing(
            "By rate group", kept if groups["rate_group"].n_unique() > 1 else kept.clear(), every, shown=0
        ),
    )
