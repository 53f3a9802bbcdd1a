"""The staff's own expectations: those in plan.toml, and the suites in `expectations/`."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import polars as pl

from schemas.errors import Fault, Refusal, collecting, refuse
from schemas.inputs.expectations import OwnExpectations
from schemas.names import nearest_name
from schemas.policy import Policy
from schemas.policy.gates import SUITES, check_gate_name
from schemas.sources.formats.sources import Limits, Source

FOLDER = "expectations"
LIMITS = Limits(bytes=1_000_000)
MOST_EXPECTATIONS = 500

_KEYS = ("type", "kwargs", "meta", "severity", "description", "notes", "id", "rendered_content")
_FORM = "Save a suite as Great Expectations does: json.dumps(suite.to_json_dict())."

Row = tuple[str, str, str, str]


def own_expectations(plan_dir: Path, policy: Policy, year: int) -> pl.DataFrame:
    """Those in force in a year. Great Expectations judges their types and arguments when they are tested."""
    faults: list[Fault] = []
    rows: list[Row] = []
    for name, own in policy.gates.expect.items():
        said = {"type": own.type, "kwargs": own.kwargs, "description": own.description}
        rows.append((name, own.suite, _json(said), f"plan.toml, gates.expect.{name}"))
    for path in sorted((plan_dir / FOLDER).glob("[!.~]*")):
        if path.suffix.lower() != ".md":
            with collecting(faults):
                rows += _suite(Source(path, f"{FOLDER}/{path.name}", limits=LIMITS), year)
    first: dict[str, Row] = {}
    for row in rows:
        if (other := first.setdefault(row[0], row)) is not row:
            remedy = 'Name one of them otherwise, with "meta": {"gate": "NAME"}.'
            faults.append(Fault(row[3], f"{other[3]} is also the gate {row[0]}", remedy))
    if len(rows) > MOST_EXPECTATIONS:
        cause = f"there are {len(rows):,} expectations, and the limit is {MOST_EXPECTATIONS}"
        faults.append(Fault(FOLDER, cause, "Keep fewer: one can test every employer."))
    refuse(faults)
    schema = dict.fromkeys(("gate", "suite", "definition", "source_file"), pl.String)
    return OwnExpectations.conform(pl.DataFrame(sorted(rows), schema, orient="row"))


def _suite(source: Source, year: int) -> Iterator[Row]:
    if source.path.suffix.lower() != ".json":
        raise source.refusal("only JSON files are read here", f"Move it out of {FOLDER}.")
    try:
        suite = json.loads(source.content(), parse_constant=_not_finite)
    except (ValueError, RecursionError) as error:
        raise source.refusal(f"this is not valid JSON: {str(error)[:200]}", _FORM) from None
    if not isinstance(suite, dict) or not isinstance(suite.get("expectations"), list):
        raise source.refusal("this has no list of expectations", _FORM)
    if suite.get("suite_parameters"):
        raise source.refusal("suite parameters are not read", "Write each value in its expectation.")
    name = str(suite.get("name") or source.path.stem)
    if name not in SUITES:
        close = nearest_name(name, SUITES)
        remedy = f"Did you mean {close}?" if close else f"Name it for its figures: {', '.join(SUITES)}."
        raise Refusal(Fault(f"{source.place}, name", "there is no such suite", remedy, value=name[:100]))
    faults = []
    for number, entry in enumerate(suite["expectations"], 1):
        place = f"{source.place}, expectation {number}"
        try:
            gate, from_year = _named(entry, name)
        except ValueError as error:
            cause, _, remedy = str(error).rpartition(". ")
            faults.append(Fault(place, cause, f"{remedy}."))
            continue
        if from_year <= year:
            yield gate, name, _json({key: entry.get(key) for key in _KEYS[:6]}), place
    refuse(faults)


def _named(entry: Any, suite: str) -> tuple[str, int]:
    """The gate's name, and its first year. A waiver names it, so the name does not depend on its position."""
    kinds = {"type": str, "kwargs": dict}
    if not isinstance(entry, dict) or not all(isinstance(entry.get(key), kinds[key]) for key in kinds):
        raise ValueError('this needs "type" and "kwargs". Write it as Great Expectations 1.x does')
    if unknown := [key for key in entry if key not in _KEYS]:
        raise ValueError(f"there is no key {unknown[0][:100]}. The keys are {', '.join(_KEYS[:6])}")
    meta = entry.get("meta") or {}
    if not isinstance(meta, dict) or type(meta.get("from_year", 0)) is not int:
        raise ValueError('"meta" cannot be read. Write it like {"gate": "pay_floor", "from_year": 2026}')
    kind = entry["type"].removeprefix("expect_").removeprefix("column_")
    parts = (suite, entry["kwargs"].get("column"), kind)
    gate = str(meta.get("gate") or "_".join(str(part) for part in parts if part).lower())
    check_gate_name(gate)
    return gate, meta.get("from_year", 0)


def _json(keys: dict[str, Any]) -> str:
    return json.dumps({key: value for key, value in keys.items() if value is not None}, sort_keys=True)


def _not_finite(word: str) -> None:
    raise ValueError(f"{word} is not a finite number")
