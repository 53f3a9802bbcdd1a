"""Holding the files to the limits of plausibility as they are read. What is found joins the read log."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace

import polars as pl

from flows.intake.grids import grids_not_replaced
from schemas.findings import Finding
from schemas.inputs.admission import FileParts
from schemas.inputs.decrements import DecrementRates
from schemas.inputs.waivers import Waivers
from schemas.policy import Policy
from schemas.sources.formats.sources import Source
from schemas.sources.percent_signs import without_percent_signs
from schemas.sources.read_log import ReadLog
from schemas.sources.reading import Reading
from schemas.table import Tables
from transforms.quality.evaluator import Outside, judge, unused_waivers
from transforms.quality.extracts import Extracts
from transforms.quality.files import Files
from transforms.quality.limits import OF_CENSUS, OF_FILES, OF_RATE_TABLES
from transforms.step import Step


def of_files(log: pl.DataFrame, inputs: Tables, policy: Policy) -> pl.DataFrame:
    """The read log, with the findings in every year of the inputs."""
    found = judge(OF_FILES, Files(inputs, policy, log), inputs[Waivers])
    limits = [limit for limit in OF_FILES if limit.name not in policy.gates.expect]
    found += list(unused_waivers(limits, inputs[Waivers], found))
    return pl.concat([without_percent_signs(log), _logged(found)])


def of_census(reading: Reading, step: Step) -> tuple[list[Finding], pl.DataFrame]:
    """The errors in a year's extracts, and entries for their read log."""
    files = [
        (format, [part.source.place for part in reading.parts if part.source.format is format])
        for format in reading.formats
    ]
    found = judge(OF_CENSUS, Extracts(reading.rows, files), step.inputs[Waivers])
    grids = {part.source.place: part.source for part in reading.parts if part.grid}
    found = [
        _for_a_grid(one, grids[one.finding.place]) if one.finding.place in grids else one for one in found
    ]
    errors = [
        replace(finding, row=min(numbers, default=None), column=finding.parameters.get("name"))
        for finding, _, numbers, _ in found
        if finding.level == "error"
    ]
    if not reading.file_errors:  # A file that cannot be read is not a missing one.
        found += [Outside(one, "census", []) for one in grids_not_replaced(reading.rows, step)]
    return errors, _logged((one for one in found if one.finding.level != "error"), "census")


def _for_a_grid(found: Outside, source: Source) -> Outside:
    """The usual remedies for an amount name settings that only an extract has."""
    if found.waiver is not None or not found.finding.parameters.get("name"):
        return found
    advice = source.finding("grids/units-of-a-grid", limit=found.finding.parameters["limit"])
    return found._replace(finding=replace(found.finding, remedy=advice.remedy))


def add_for_rate_tables(tables: Tables, inputs: Tables, policy: Policy, year: int) -> None:
    """Add the findings in a year's tables of rates to the read log that is among `tables`."""
    if DecrementRates in tables:
        found = judge(OF_RATE_TABLES, Step(year, policy, tables), inputs[Waivers].filter(year=year))
        tables[FileParts] = pl.concat([tables[FileParts], _logged(found, DecrementRates.spec().name)])


def _logged(found: Iterable[Outside], input: str = "") -> pl.DataFrame:
    logs: dict[str, ReadLog] = defaultdict(ReadLog)
    for one in found:
        logs[input or one.input].add(one.finding.place, "cells", "used", one.finding, one.rows)
    return pl.concat([FileParts.no_rows(), *(log.frame(name) for name, log in logs.items())])
