"""The staff's own expectations: those in plan.toml, and the suites in `expectations/`."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import polars as pl

from schemas.errors import Invalid, Refusal, collecting, error_at, reject
from schemas.findings import Finding
from schemas.inputs.expectations import OwnExpectations
from schemas.names import nearest_name
from schemas.policy import Policy
from schemas.policy.gates import SUITES, check_gate_name
from schemas.sources.formats.sources import Limits, Source

FOLDER = "expectations"
LIMITS = Limits(bytes=1_000_000)
MOST_EXPECTATIONS = 500

_KEYS = ("type", "kwargs", "meta", "severity", "description", "notes", "id", "rendered_content")

Row = tuple[str, str, str, str]


def own_expectations(plan_dir: Path, policy: Policy, year: int) -> pl.DataFrame:
    """Those in force in a year. Great Expectations judges their types and arguments when they are tested."""
    errors: list[Finding] = []
    rows: list[Row] = []
    for name, own in policy.gates.expect.items():
        stated = {"type": own.type, "kwargs": own.kwargs, "description": own.description}
        rows.append((name, own.suite, _json(stated), f"plan.toml, gates.expect.{name}"))
    for path in sorted((plan_dir / FOLDER).glob("[!.~]*")):
        if path.suffix.lower() != ".md":
            with collecting(errors):
                rows += _suite(Source(path, f"{FOLDER}/{path.name}", limits=LIMITS), year)
    first: dict[str, Row] = {}
    for row in rows:
        if (other := first.setdefault(row[0], row)) is not row:
            errors.append(Finding.of("own-expectations/repeated-gate", row[3], other=other[3], gate=row[0]))
    if len(rows) > MOST_EXPECTATIONS:
        errors.append(
            Finding.of("own-expectations/too-many", FOLDER, count=len(rows), limit=MOST_EXPECTATIONS)
        )
    reject(errors)
    schema = dict.fromkeys(("gate", "suite", "definition", "source_file"), pl.String)
    return OwnExpectations.conform(pl.DataFrame(sorted(rows), schema, orient="row"))


def _suite(source: Source, year: int) -> Iterator[Row]:
    if source.path.suffix.lower() != ".json":
        raise Refusal.of("own-expectations/not-a-json-file", source.place, folder=FOLDER)
    try:
        suite = json.loads(source.content(), parse_constant=_not_finite)
    except (ValueError, RecursionError) as error:
        raise Refusal.of("own-expectations/invalid-json", source.place, detail=str(error)[:200]) from None
    if not isinstance(suite, dict) or not isinstance(suite.get("expectations"), list):
        raise Refusal.of("own-expectations/no-list", source.place)
    if suite.get("suite_parameters"):
        raise Refusal.of("own-expectations/suite-parameters", source.place)
    name = str(suite.get("name") or source.path.stem)
    if name not in SUITES:
        close = nearest_name(name, SUITES)
        raise Refusal.of(
            "own-expectations/unknown-suite",
            f"{source.place}, name",
            value=name[:100],
            nearest=close,
            suites=list(SUITES),
        )
    errors = []
    for number, entry in enumerate(suite["expectations"], 1):
        place = f"{source.place}, expectation {number}"
        try:
            gate, from_year = _named(entry, name)
        except ValueError as error:
            errors.append(error_at(place, error))
            continue
        if from_year <= year:
            yield gate, name, _json({key: entry.get(key) for key in _KEYS[:6]}), place
    reject(errors)


def _named(entry: Any, suite: str) -> tuple[str, int]:
    """The gate's name, and its first year. A waiver names it, so the name does not depend on its position."""
    kinds = {"type": str, "kwargs": dict}
    if not isinstance(entry, dict) or not all(isinstance(entry.get(key), kinds[key]) for key in kinds):
        raise Invalid.of("own-expectations/no-type-or-kwargs")
    if unknown := [key for key in entry if key not in _KEYS]:
        raise Invalid.of("own-expectations/unknown-key", key=unknown[0][:100], keys=list(_KEYS[:6]))
    meta = entry.get("meta") or {}
    if not isinstance(meta, dict) or type(meta.get("from_year", 0)) is not int:
        raise Invalid.of("own-expectations/unreadable-meta")
    kind = entry["type"].removeprefix("expect_").removeprefix("column_")
    parts = (suite, entry["kwargs"].get("column"), kind)
    gate = str(meta.get("gate") or "_".join(str(part) for part in parts if part).lower())
    check_gate_name(gate)
    return gate, meta.get("from_year", 0)


def _json(keys: dict[str, Any]) -> str:
    return json.dumps({key: value for key, value in keys.items() if value is not None}, sort_keys=True)


def _not_finite(word: str) -> None:
    raise ValueError(f"{word} is not a finite number")
