"""What an expectation found, by subject and in plain words."""

from typing import Any

import polars as pl

from flows.intake.expectations import Verdict
from schemas.findings import Finding
from schemas.results.intake import WHOLE_PLAN
from transforms.quality.limits import GATES

_FOUND = ("gate", "level", "subject", "last_year", "this_year", "lowest", "highest")
SCHEMA = pl.Schema(
    dict.fromkeys(_FOUND[:3], pl.String())
    | dict.fromkeys(_FOUND[3:], pl.Float64())
    | {"finding": pl.String()}
)
"""A subject that passed has no finding."""


def findings(verdict: Verdict, rows: pl.DataFrame, level: str, figures: pl.DataFrame) -> pl.DataFrame:
    """`rows` are what the suite tested, each about one `level`. `figures` are the built-in gates' own."""
    if not verdict.unexpected and verdict.gate.place:
        level = "plan"
    named = {"plan": None, "employer": "employer_id"}.get(level, level)
    failed = rows[[] if verdict.success else verdict.unexpected]
    if verdict.gate.place:
        return _own(verdict, failed, level, named)
    whole = "observed_value" in verdict.result
    mine = figures.filter(gate=verdict.gate.name, level="plan" if whole else level).select(_FOUND)
    subjects = [WHOLE_PLAN] * (not verdict.success) if whole else failed[str(named)].to_list()
    outside = mine.filter(pl.col("subject").is_in(subjects)).iter_rows(named=True)
    words = {row["subject"]: f"{built_in(row).cause}." for row in outside}
    finding = pl.col("subject").replace_strict(words, default=None) if words else pl.lit(None)
    return mine.with_columns(finding=finding.cast(pl.String))


def built_in(row: dict[str, Any], others: int = 0) -> Finding:
    """A built-in gate's own warning, from a row of `gate_results` and the count of others that failed."""
    change = row["this_year"] / row["last_year"] - 1 if row["last_year"] else 0.0
    given, who = {name: row[name] for name in _FOUND}, _who(row["level"], row["subject"])
    return Finding.of(GATES[row["gate"]].code, **given, who=who, change=change, others=others)


def _who(level: str, subject: str) -> str:
    return "The plan" if level == "plan" else f"{level.replace('_', ' ').capitalize()} {subject}"


def _own(verdict: Verdict, failed: pl.DataFrame, level: str, named: str | None) -> pl.DataFrame:
    """A row for each subject that failed, or else one for the plan."""
    kwargs, wanted = verdict.config["kwargs"], expected(verdict)
    bounds = [_number(kwargs.get(key)) for key in ("min_value", "max_value")]
    if failed.is_empty() or not named:
        unmet = Finding.of(
            "gates/expectation-not-met", observed=observed(verdict, failed.clear()), expected=wanted
        )
        finding = None if verdict.success else unmet.message
        figure = _number(verdict.result.get("observed_value"))
        found = [(verdict.gate.name, "plan", WHOLE_PLAN, None, figure, *bounds, finding)]
        return pl.DataFrame(found, SCHEMA, orient="row")
    columns = [kwargs[key] for key in ("column", "column_A", "column_B") if key in kwargs]
    found = []
    for row in failed.unique(named, maintain_order=True, keep="first").iter_rows(named=True):
        has = " and ".join(f"{name} {_shown(row[name])}" for name in columns or kwargs.get("column_list", ()))
        finding = Finding.of(
            "gates/unexpected-value", who=_who(level, row[named]), observed=has, expected=wanted
        ).message
        figure = _number(row.get(kwargs.get("column")))
        found.append((verdict.gate.name, level, row[named], None, figure, *bounds, finding))
    return pl.DataFrame(found, SCHEMA, orient="row")


def expected(verdict: Verdict) -> str:
    """Its description, or else its type and arguments."""
    if description := verdict.config.get("description"):
        return str(description).rstrip(".")
    kwargs = verdict.config["kwargs"]
    given = ", ".join(f"{key} {_shown(value)}" for key, value in kwargs.items() if key != "row_condition")
    kind = verdict.config["type"].removeprefix("expect_").replace("_", " ")
    return f"{kind} ({given}{', for some rows' * ('row_condition' in kwargs)})"


def observed(verdict: Verdict, rows: pl.DataFrame) -> str:
    """The library's observed value. Where it tests row by row: how many failed, and the values' range."""
    result, kwargs = verdict.result, verdict.config["kwargs"]
    if "observed_value" in result or "element_count" not in result:
        value = result.get("observed_value")
        # A test of a set gives no value, where one of a blank column's mean gives a blank.
        if value is None and ("observed_value" not in result or "value_set" in kwargs):
            return "that it holds" if verdict.success else "that it does not"
        return _shown(value)
    blank = result.get("missing_count") or 0
    words = f"{result['unexpected_count']:,} of {result['element_count'] - blank:,} unexpected"
    values = rows.get_column(kwargs.get("column", ""), default=pl.Series()).drop_nulls()
    if values.dtype.is_numeric() and len(values) and "row_condition" not in kwargs:
        words = f"{' to '.join(dict.fromkeys(map(_shown, (values.min(), values.max()))))}; {words}"
    return words + (f"; {blank:,} blank, so not tested" if blank else "")


def _number(value: Any) -> float | None:
    return float(value) if type(value) in (int, float) and abs(value) < float("inf") else None


def _shown(value: Any) -> str:
    if (number := _number(value)) is not None:
        return f"{number:,.2f}".removesuffix(".00") if abs(number) >= 100 else f"{number:z.6g}"
    text = "blank" if value is None else str(value)
    return text if len(text) <= 200 else f"{text[:200]}..."
