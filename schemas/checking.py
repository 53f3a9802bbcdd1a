"""Running pandera's checks in one way, whatever its variables or the program around us have set."""

from collections.abc import Iterable
from copy import deepcopy
from typing import Any

import pandera.backends.polars.builtin_checks  # noqa: F401  Another backend would not load these.
import polars as pl
from pandera.backends.polars.checks import PolarsCheckBackend
from pandera.backends.polars.components import ColumnBackend
from pandera.backends.polars.container import DataFrameSchemaBackend
from pandera.config import ValidationDepth, config_context
from pandera.errors import SchemaErrors

from schemas.table import Table

_FAILURES = {"column": pl.String, "check": pl.String, "index": pl.Int64}


class Checks:
    """A table's own checks, and those of the named columns. pandera's cost is by the column."""

    def __init__(self, model: type[Table], columns: Iterable[str]) -> None:
        schema: Any = deepcopy(model.to_schema().select_columns(list(columns)))
        # pandera has one choice of backend for the process, and they report failures differently.
        # So each part of this copy is given its own, and the process's choice stays as it is.
        schema.get_backend = lambda *_: DataFrameSchemaBackend()
        for column in schema.columns.values():
            column.get_backend = lambda *_: ColumnBackend()
        for part in (schema, *schema.columns.values()):
            for check in part.checks:
                check.get_backend = lambda *_: PolarsCheckBackend
        self._schema = schema

    def failures(self, frame: pl.DataFrame) -> pl.DataFrame:
        """Each one's column, check and row index. A failure's own text is left out: it can hold the row."""
        try:
            with config_context(validation_enabled=True, validation_depth=ValidationDepth.SCHEMA_AND_DATA):
                self._schema.validate(frame, lazy=True)
        except SchemaErrors as errors:
            found: pl.DataFrame = errors.failure_cases.select(*_FAILURES)
            return found
        return pl.DataFrame(schema=_FAILURES)
