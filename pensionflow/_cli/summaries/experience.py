"""An experience study in the terminal: what it found, what that costs, and where its files are."""

from collections.abc import Callable
from functools import partial

import polars as pl

from pensionflow import ExperienceResult
from pensionflow._cli import terminal
from schemas.formats import counted, percent, short_dollars
from schemas.results.experience_proposals import ExperienceCosts, ExperienceDividendCosts
from schemas.results.experience_study import ExperienceFindings, ExperienceStudies
from schemas.table import Tables
from warehouse.report.assumption_words import named

_HEADINGS = {"change": "Changes proposed", "keep": "No change proposed", "not_studied": "Not studied"}


def _dollars(amount: float) -> str:
    """As one word, so that a narrow terminal does not fold it."""
    return short_dollars(amount).replace(" million", "M").replace(" billion", "B")


_COSTS: dict[str, tuple[str, Callable[[float], str]]] = {
    "accrued_liability": ("Liability", _dollars),
    "normal_cost": ("Normal cost", _dollars),
    "funded_ratio": ("Funded", partial(percent, places=1)),
    "adc_rate": ("ADC rate", percent),
    "contribution_rate": ("Rate billed", percent),
}


def show_study(result: ExperienceResult) -> None:
    tables = result._tables
    study = tables[ExperienceStudies].row(0, named=True)
    years = " to ".join(map(str, sorted({study["from_year"], study["to_year"]})))
    terminal.say()
    terminal.say(f"{study['plan_name']}: the experience of {years}", "bold")
    size = counted(round(study["member_years"]), "member-year")
    terminal.say(f"{size}, against the assumptions of {result.base.year} version {result.base.version}.")
    _show_findings(tables, "change")
    _show_costs(tables)
    _show_findings(tables, "keep")
    _show_findings(tables, "not_studied")
    terminal.say()
    terminal.show_findings(
        [one for one in result.findings if one.level == "warning" or _is_of_scope(one.code)]
    )
    terminal.say(f"Report:    {result.report}")
    terminal.say(f"Workbook:  {result.workbook}")
    if result.table_files:
        terminal.say(
            f"Tables:    {result.table_files[0].parent} ({counted(len(result.table_files), 'file')})"
        )
    terminal.say(f"Amendment: {result.amendment}")
    terminal.say("The plan is unchanged. The figures are in the views whose names begin with `experience`.")


def _is_of_scope(code: str) -> bool:
    """The notes on what was studied. Those on each assumption's method are in the report."""
    return code.startswith(("experience-study/", "exposures/"))


def _show_findings(tables: Tables, status: str) -> None:
    if rows := tables[ExperienceFindings].filter(status=status).select("assumption", "summary").rows():
        terminal.say()
        terminal.say(_HEADINGS[status], "bold")
        for assumption, summary in rows:
            terminal.say(f"- {named(assumption)}: {summary}")


def _show_costs(tables: Tables) -> None:
    costs = tables[ExperienceCosts].sort("step")
    if costs.height < 2:
        return
    shown = {name: how for name, how in _COSTS.items() if costs[name].count()}
    if (
        "adc_rate" in shown
        and costs.select(((pl.col("adc_rate") - pl.col("contribution_rate")).abs() < 5e-5).all()).item()
    ):
        del shown["adc_rate"]
    columns = {label: _steps(costs, name, form) for name, (label, form) in shown.items()}
    for (fund,), rows in tables[ExperienceDividendCosts].sort("step").group_by("fund", maintain_order=True):
        columns[f"Dividend, {fund}"] = _steps(rows, "adjustment", percent)
    steps = map(named, costs["assumption"])
    terminal.say()
    terminal.show_table(
        ["", *columns],
        zip([*steps, "Proposed assumptions"], *columns.values(), strict=True),
        "Cost, adding one assumption at a time",
    )


def _steps(rows: pl.DataFrame, name: str, form: Callable[[float], str]) -> list[str | None]:
    """The first figure, each step's change, and the last figure."""
    changes = [
        None if one is None else "+" * (one > 0 and form(one) != form(0)) + form(one)
        for one in rows[f"{name}_change"][1:]
    ]
    first, last = (None if one is None else form(one) for one in (rows[name][0], rows[name][-1]))
    return [first, *changes, last]
