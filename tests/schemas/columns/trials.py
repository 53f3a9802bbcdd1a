"""Valuing a plan once, and then again with one cell changed, only as far as the first difference."""

from dataclasses import dataclass

import polars as pl

from flows.plan.folder import PlanFolder
from flows.stages import stages_for
from schemas.catalog import declared
from schemas.errors import Refusal
from schemas.results.checks import IdentityChecks, Messages
from schemas.results.intake import FileAccounts
from schemas.table import Input
from tests.schemas.keys.outcomes import differences
from transforms.stage import accept

NOT_RESULTS = (IdentityChecks, Messages, FileAccounts)


@dataclass(frozen=True)
class Change:
    """A new value for one cell. `row` counts the file's data rows.

    A result's column that has the cell's name, or the name `echo`, only repeats it, and so does not count.
    With `echo` None, every column counts.
    """

    input: str
    column: str
    value: object
    row: int = -1
    echo: str | None = ""


class Trials:
    """The files are read once, and a stage runs again only if something that it reads has changed."""

    def __init__(self, path, gated=False):
        self.folder = PlanFolder(path, gated=gated)
        self.written = {}
        for step in self.folder.steps(self.folder.years()):
            for stage in self._stages(step):
                self.written[step.year, stage] = stage.results_for(step)
                accept(step, self.written[step.year, stage])
        self.warnings = {str(one) for one in self.folder.findings() if one.level == "warning"}

    def _stages(self, step):
        return [stage for stage in stages_for(step.policy) if self.folder.gated or not stage.gate]

    def log(self, name):
        return self.folder.read_log.filter(input=name)

    def effect(self, change):
        """`result`, `warning`, `error` or `nothing`: the first of these that the change brings about."""
        model = declared(Input)[change.input]
        rows = self.folder.inputs[model]
        cells = rows[change.column].to_list()
        assert cells[change.row] not in (None, change.value), "The case must change a filled cell."
        cells[change.row] = change.value
        other = PlanFolder(self.folder.path, self.folder.file, self.folder.gated)
        other.inputs = self.folder.inputs.copy()
        other.inputs[model] = rows.with_columns(pl.Series(change.column, cells, rows.schema[change.column]))
        try:
            return self._compare(other, model, [] if change.echo is None else [change.column, change.echo])
        except Refusal:
            return "error"

    def _compare(self, other, model, echo):
        changed, warned = {model}, False
        for step in other.steps(other.years()):
            for stage in self._stages(step):
                before = after = self.written.get((step.year, stage), {})
                if not before or changed & (stage.uses | stage.uses_of_last_year):
                    after = stage.results_for(step)
                    if differences(_results(before), _results(after), echo):
                        return "result"
                    warned |= bool(_warnings(after) - _warnings(before))
                    changed |= {
                        one for one in {*before, *after} if not _equal(before.get(one), after.get(one))
                    }
                accept(step, after)
        warnings = {str(one) for one in other.findings() if one.level == "warning"}
        return "warning" if warned or warnings - self.warnings else "nothing"


def _results(written):
    stored = (model for model in written if model.spec().stored and model not in NOT_RESULTS)
    return {model.spec().name: written[model] for model in stored}


def _warnings(written):
    return set(written.get(Messages, Messages.no_rows()).filter(level="warning")["message"])


def _equal(one, other):
    return one is not None and other is not None and one.equals(other)


def called_used(log):
    """The columns that these entries of the read log call used."""
    return {name for what in log.filter(part="columns", fate="used")["what"] for name in what.split(", ")}
