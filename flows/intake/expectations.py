"""Great Expectations, imported on first use because that takes seconds."""

import json
import logging
import re
import threading
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache, lru_cache
from typing import Any

import polars as pl

from schemas.errors import Breach, Refusal, collecting, reject
from schemas.findings import Finding
from schemas.names import nearest_name

# One context serves the process, and it holds one batch at a time.
_turn = threading.Lock()
# These grow with the figures. The stored result keeps the first 20 of each, as the library's summary does.
_WHOLE_LISTS = ("unexpected_list", "unexpected_index_list", "unexpected_index_query")
_COLUMN_KEYS = ("column", "column_A", "column_B", "column_list")


@dataclass(frozen=True)
class Gate:
    """`definition` is an expectation's JSON. `place` is where staff wrote it, and None for a built-in one."""

    name: str
    definition: str
    place: str | None = None


@dataclass(frozen=True)
class Verdict:
    """`config` and `result` are the library's. `unexpected` counts rows of the figures."""

    gate: Gate
    config: dict[str, Any]
    success: bool
    result: dict[str, Any]
    unexpected: list[int]


@dataclass(frozen=True)
class Validation:
    """`suite` and `outcome` are the library's JSON, without the times and ids that differ from run to run."""

    suite: str
    outcome: str
    verdicts: list[Verdict]


def validate(name: str, figures: pl.DataFrame, gates: Sequence[Gate]) -> Validation:
    """Test a suite. An expectation of the staff's that cannot be tested is rejected, and never passes."""
    with _turn, warnings.catch_warnings():
        # The filter is the whole process's, and another thread's run may have a warning to give.
        warnings.filterwarnings("ignore", module=r"(?!warehouse\.|flows\.hosting\.|pensionflow)")
        return _validated(name, figures.rechunk().serialize(), tuple(gates))


# A year is tested as it is read, and again as it is valued.
@lru_cache(maxsize=256)
def _validated(name: str, serialized: bytes, gates: tuple[Gate, ...]) -> Validation:
    with _own_context() as (gx, batches):
        return _tested(gx, batches, name, pl.DataFrame.deserialize(serialized), gates)


def _tested(gx: Any, batches: Any, name: str, figures: pl.DataFrame, gates: tuple[Gate, ...]) -> Validation:
    errors: list[Finding] = []
    expectations = []
    for gate in gates:
        with collecting(errors):
            expectations.append(_expectation(gate, figures.columns))
    reject(errors)
    suite = gx.ExpectationSuite(name=name, expectations=expectations)
    batch = batches.get_batch({"dataframe": figures.to_pandas(date_as_object=True)})
    outcome = batch.validate(suite, result_format="COMPLETE")
    by_gate = {one.expectation_config.meta["gate"]: one for one in outcome.results}
    for gate in gates:
        # The library reports an error of its own as if it were a failed expectation.
        if gate.name not in by_gate:
            errors.append(_unfit(gate, "gates/repeated-expectation"))
        elif error := next(_errors(by_gate[gate.name].exception_info), None):
            errors.append(_unfit(gate, "gates/expectation-not-testable", error=error))
    reject(errors)
    results = json.loads(json.dumps([by_gate[gate.name].to_json_dict() for gate in gates]))
    verdicts = []
    for gate, one in zip(gates, results, strict=True):
        rows = one["result"].get("unexpected_index_list") or []
        one["result"] = {key: value for key, value in one["result"].items() if key not in _WHOLE_LISTS}
        one["expectation_config"]["kwargs"].pop("batch_id", None)
        verdicts.append(Verdict(gate, one["expectation_config"], bool(one["success"]), one["result"], rows))
    summary = {"success": outcome.success, "suite_name": name, "statistics": outcome.statistics}
    declared = suite.to_json_dict() | {"meta": {}}
    return Validation(_json(declared), _json(summary | {"results": results}), verdicts)


@contextmanager
def _own_context() -> Iterator[tuple[Any, Any]]:
    """The library has one current context and one logger. A program around us gets its own back."""
    import great_expectations as gx
    from great_expectations.data_context.data_context.context_factory import project_manager
    from great_expectations.exceptions import DataContextRequiredError

    try:
        theirs = project_manager.get_current_project()
    except DataContextRequiredError:
        theirs = None
    logger = logging.getLogger("great_expectations")
    level = logger.level
    logger.setLevel(logging.CRITICAL)
    try:
        context, batches = _context()
        project_manager.set_project(context)
        yield gx, batches
    finally:
        project_manager.set_project(theirs)
        logger.setLevel(level)


@cache
def _context() -> tuple[Any, Any]:
    import great_expectations as gx
    from great_expectations.data_context.types.base import ProgressBarsConfig

    context = gx.get_context(mode="ephemeral")
    context.variables.progress_bars = ProgressBarsConfig(globally=False)
    asset = context.data_sources.add_pandas("gates").add_dataframe_asset("figures")
    return context, asset.add_batch_definition_whole_dataframe("year")


def _expectation(gate: Gate, columns: list[str]) -> Any:
    from great_expectations.expectations.expectation_configuration import ExpectationConfiguration
    from great_expectations.expectations.registry import list_registered_expectation_implementations

    keys = json.loads(gate.definition)
    kwargs, kinds = keys["kwargs"], list_registered_expectation_implementations()
    if keys["type"] not in kinds:
        nearest = nearest_name(keys["type"], kinds, 0)
        raise Refusal(_unfit(gate, "gates/unknown-expectation", type=keys["type"], nearest=nearest))
    # pandas would run a condition that is written as text, and a plan folder is data, not a program.
    if not _is_plain(kwargs.get("row_condition")):
        raise Refusal(_unfit(gate, "gates/condition-as-text"))
    if unused := [key for key in ("result_format", "catch_exceptions", "windows") if key in kwargs]:
        raise Refusal(_unfit(gate, "gates/unused-argument", argument=unused[0]))
    # An expectation that a column exists, or that the table has certain ones, may name any.
    for name in _columns_in(kwargs) if "exist" not in keys["type"] and "table" not in keys["type"] else ():
        if name not in columns:
            nearest = nearest_name(str(name), columns)
            raise Refusal(_unfit(gate, "gates/unknown-column", name=name, nearest=nearest, columns=columns))
    try:
        return ExpectationConfiguration(**keys).to_domain_obj()
    except Exception as error:  # Its checks raise errors of many classes.
        words = re.sub(r" \(type=[^)]*\)", "", " ".join(str(error).split()))
        raise Refusal(_unfit(gate, "gates/expectation-not-accepted", error=words)) from None


def _is_plain(condition: Any) -> bool:
    if not isinstance(condition, dict):
        return condition is None
    if condition.get("type") in ("and", "or") and isinstance(condition.get("conditions"), list):
        return all(map(_is_plain, condition["conditions"]))
    return condition.get("type") in ("comparison", "column_comparison", "nullity")


def _columns_in(keys: dict[str, Any]) -> Iterator[Any]:
    for key in (*_COLUMN_KEYS, "other_column"):
        if (named := keys.get(key)) is not None:
            names = named if isinstance(named, list) else [named]
            yield from (name.get("name") if isinstance(name, dict) else name for name in names)
    for inner in (keys.get("row_condition"), *keys.get("conditions", ())):
        if isinstance(inner, dict):
            yield from _columns_in(inner)


def _errors(info: Any) -> Iterator[str]:
    for one in [info] if "raised_exception" in info else info.values():
        if one["raised_exception"]:
            yield " ".join(str(one["exception_message"]).split())[:300]


def _unfit(gate: Gate, code: str, **parameters: Any) -> Finding:
    error = Finding.of(code, gate.place or "", gate=gate.name, **parameters)
    if gate.place is None:
        raise Breach(f"The gate {gate.name} could not be tested: {error.cause}.")
    return error


def _json(value: dict[str, Any]) -> str:
    """Strict JSON, which DuckDB and browsers read: it has no word for infinity."""
    return json.dumps(json.loads(json.dumps(value), parse_constant=str))
