"""The gates: whether the year is plausible beside the last, and what was waived."""

import json
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import polars as pl

from flows.intake import findings
from flows.intake.expectations import Gate, validate
from flows.intake.suites import SUITES, expectations_of, figures_of
from schemas.errors import collecting, reject
from schemas.findings import Finding
from schemas.inputs.admission import RetireeCensus
from schemas.inputs.assets import Returns
from schemas.inputs.census import Census
from schemas.inputs.expectations import OwnExpectations
from schemas.inputs.liabilities import LiabilityTotals
from schemas.inputs.waivers import Waivers
from schemas.names import nearest_name
from schemas.results.intake import ExpectationResults, ExpectationSuites, GateResults
from transforms.early_census import beside_last_years
from transforms.quality.evaluator import by_name
from transforms.quality.gate_figures import Aggregates
from transforms.quality.limits import GATES, LIMITS
from transforms.stage import Stage
from transforms.step import Step


@dataclass(frozen=True)
class Tested:
    """The year's three tables. A failure that blocks has the outcome `warned` here: `blocks` rejects it."""

    results: pl.DataFrame
    expectations: pl.DataFrame
    suites: pl.DataFrame
    untested: list[Finding]

    @property
    def blocking(self) -> list[str]:
        return self.expectations.filter("blocks")["gate"].to_list()


def tested(step: Step, leave_out: tuple[str, ...] = ()) -> Tested:
    """Put each suite to Great Expectations, but for those in `leave_out`.

    A census of retirees alone is compared with last year's retirees, by the built-in gates only.
    """
    step = beside_last_years(step)
    aggregates, errors = Aggregates(step), list(_name_errors(step))
    found, expectations, suites, untested = [], [], [], []
    for suite, gates in expectations_of(step, aggregates).items():
        model, level = SUITES[suite]
        if suite in leave_out:
            continue
        if model is Census and RetireeCensus in step.inputs:
            if own := [gate.name for gate in gates if gate.name not in GATES]:
                untested.append(Finding.of("roll-forward/not-tested-on-retirees", gates=own))
            gates = [gate for gate in gates if gate.name in GATES]
        rows = figures_of(suite, aggregates) if model in step.inputs else pl.DataFrame()
        lacking = {gate: what for gate in gates if (what := _lacks(gate, suite, rows))}
        untested += [
            Finding.of("gates/not-tested", gate=gate.name, suite=suite, name=name if rows.height else None)
            for gate, name in lacking.items()
        ]
        if not (gates := [gate for gate in gates if gate not in lacking]):
            continue
        with collecting(errors):
            validation = validate(suite, rows, gates)
            suites.append((suite, rows.height, validation.suite, validation.outcome))
            for verdict in validation.verdicts:
                found.append(_waived(step, findings.findings(verdict, rows, level, aggregates.figures)))
                outcome = next((one for one in ("warned", "waived") if one in found[-1]["outcome"]), "passed")
                words = findings.expected(verdict), findings.observed(verdict, rows)
                gate = verdict.gate
                expectations.append(
                    (suite, gate.name, verdict.config["type"], *words, _blocks(gate), outcome)
                )
    reject(errors)
    results = pl.concat([GateResults.no_rows(), *map(GateResults.conform, found)])
    return Tested(
        results.sort("gate", pl.col("level") != "plan", "subject"),
        pl.DataFrame(expectations, ExpectationResults.spec().dtypes, orient="row"),
        pl.DataFrame(suites, ExpectationSuites.spec().dtypes, orient="row"),
        untested,
    )


def _lacks(gate: Gate, suite: str, rows: pl.DataFrame) -> str | None:
    """The library passes an expectation of a blank column, such as a change in the first year."""
    keys = json.loads(gate.definition)
    blank = [column.name for column in rows if column.null_count() == rows.height]
    if rows.is_empty() or "null" in keys["type"]:
        return suite if rows.is_empty() else None
    named = (keys["kwargs"].get(key) for key in ("column", "column_A", "column_B"))
    return next((name for name in named if name in blank), None)


def _blocks(gate: Gate) -> bool:
    return bool(json.loads(gate.definition)["severity"] == "critical")


def _names(step: Step) -> list[str]:
    return [*GATES, *step.inputs[OwnExpectations]["gate"]]


def _waivers(step: Step) -> pl.DataFrame:
    return by_name(step.inputs[Waivers], [*_names(step), *LIMITS])


def _name_errors(step: Step) -> Iterator[Finding]:
    """Only here are the gates in `expectations/` known, as well as those in plan.toml."""
    gates = _names(step)
    places = [
        (name, f"plan.toml, gates.{key}", None)
        for key in ("block", "skip")
        for name in getattr(step.policy.gates, key)
    ]
    for name, place, row in (*places, *_waivers(step).select("gate", "source_file", "source_row").rows()):
        # A limit can be waived, but neither blocked nor skipped.
        if name not in (names := [*gates, *LIMITS] if row else gates):
            given: dict[str, Any] = {"year": step.year, "nearest": nearest_name(name, names), "gates": gates}
            given |= {"is_waiver": bool(row), "row": row, "column": row and "gate", "value": name}
            yield Finding.of("gates/unknown-gate", place, **given)


def _waived(step: Step, found: pl.DataFrame) -> pl.DataFrame:
    if found["finding"].null_count() == found.height:
        return found.with_columns(outcome=pl.lit("passed"))
    waivers = {(row["gate"], row["subject"]): row for row in _waivers(step).iter_rows(named=True)}
    verdicts = []
    for gate, subject, finding in found.select("gate", "subject", "finding").rows():
        waiver = (finding and (waivers.get((gate, subject)) or waivers.get((gate, None)))) or {}
        outcome = "waived" if waiver else "warned" if finding else "passed"
        verdicts.append((outcome, waiver.get("reason"), waiver.get("approved_by")))
    names = dict.fromkeys(("outcome", "waiver_reason", "waived_by"), pl.String)
    return found.hstack(pl.DataFrame(verdicts, names, orient="row"))


def blocks(step: Step, year: Tested) -> Iterator[Finding]:
    suites = dict(year.expectations.select("gate", "suite").rows())
    blocked = year.results.filter(pl.col("gate").is_in(year.blocking), outcome="warned")
    for gate, subject, finding in blocked.select("gate", "subject", "finding").rows():
        model = SUITES[suites[gate]][0]
        place = f"inputs/census/{step.year}" if model is Census else f"inputs/{model.spec().name}"
        yield Finding.of("gates/blocked", place, gate=gate, year=step.year, subject=subject, found=finding)


def _errors(step: Step) -> Iterator[Finding]:
    """The library is not imported for gates that can only warn."""
    if step.policy.gates.block or OwnExpectations in step.inputs:
        yield from blocks(step, tested(step))
    else:
        yield from _name_errors(step)


def _compute(step: Step) -> None:
    year = tested(step)
    reject(blocks(step, year))
    report(step, year)


def report(step: Step, year: Tested) -> None:
    """Put the tables among the step's results, and report what did not pass."""
    step.put(GateResults, year.results)
    step.put(ExpectationResults, year.expectations)
    step.put(ExpectationSuites, year.suites)
    failed = year.results.filter(pl.col("outcome") != "passed")
    for (gate, outcome), found in failed.group_by("gate", "outcome", maintain_order=True):
        first = found.row(0, named=True)
        given = {
            "gate": gate,
            "subject": first["subject"],
            "found": first["finding"],
            "others": len(found) - 1,
        }
        if outcome == "waived":
            step.report("gates/waived", reason=first["waiver_reason"].rstrip("."), **given)
        elif gate in GATES and gate not in year.blocking:
            step.record(findings.built_in(first, found.height - 1))
        elif gate not in year.blocking:
            step.report("gates/failed", **given)
    for finding in year.untested:
        step.record(finding)
    for gate, subject in (
        _waivers(step).filter(pl.col("gate").is_in(_names(step))).select("gate", "subject").rows()
    ):
        subjects = failed.filter(gate=gate)["subject"]
        is_unused = subject not in subjects if subject else subjects.is_empty()
        if is_unused and RetireeCensus not in step.inputs:  # The whole census may yet need it.
            step.report("gates/unused-waiver", gate=gate, subject=subject)


STAGE = Stage(
    "Data gates",
    _compute,
    lambda policy: True,
    inputs=(Waivers,),
    optional=(OwnExpectations, RetireeCensus, *dict.fromkeys(model for model, _ in SUITES.values())),
    last_year=(Census, Returns, LiabilityTotals),
    writes=(GateResults, ExpectationResults, ExpectationSuites),
    errors=_errors,
    gate=True,
)
