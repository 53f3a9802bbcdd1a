"""The annuitants' payroll file, drawn from a run's folder. It never passes through warehouse.duckdb."""

from collections.abc import Iterator
from pathlib import Path

import polars as pl

from schemas.errors import Refusal
from schemas.findings import UNCODED, Finding
from schemas.inputs.census import MEMBERS
from schemas.results.annuitants import AnnuityPayroll
from schemas.results.checks import Messages
from schemas.results.dividends import Dividends
from warehouse.disk import drafted
from warehouse.record import Manifest, Record
from warehouse.safe import csv_cells

_FIRST_COLUMNS = b"member_id,employer_id,tier,status,fund,effective_date,monthly_before,"


def _dollars(cents: str) -> pl.Expr:
    return (pl.col(cents).cast(pl.Decimal(20, 2)) / 100).cast(pl.Decimal(18, 2))


def _grouped(payroll: pl.DataFrame) -> int:
    """The number of rows that do not stand for exactly one annuitant."""
    return payroll.filter(MEMBERS != 1).height


def write_payroll(record: Record, run: Manifest, path: Path) -> int:
    """Gives the number of rows.

    The file appears whole or not at all, and replaces nothing but an earlier payroll file. It has the column
    `count` only if some row needs it, so that a file to pay from always has the same columns.
    """
    results = record.results(run)
    if AnnuityPayroll not in results:
        raise Refusal.of("payroll-file/no-payroll", run.label)
    if path.suffix.lower() != ".csv":
        raise Refusal.of("payroll-file/not-csv", "--out", value=str(path))
    if path.exists():
        with path.open("rb") as old:
            if old.read(len(_FIRST_COLUMNS)) != _FIRST_COLUMNS:
                raise Refusal.of("payroll-file/name-taken", str(path))
    keys = AnnuityPayroll.spec().keys
    rows = (
        results[AnnuityPayroll]
        .sort(keys)
        .select(
            *keys,
            "effective_date",
            monthly_before=_dollars("cents_before"),
            adjustment="adjustment",
            monthly_after=_dollars("cents_after"),
            at_floor="at_floor",
            run_id=pl.lit(run.run_id),
            **({"count": MEMBERS} if _grouped(results[AnnuityPayroll]) else {}),
        )
    )
    path.parent.mkdir(parents=True, exist_ok=True)
    with drafted(path, private=True) as file:
        csv_cells(rows).write_csv(file, float_scientific=False)
    return rows.height


def version_warnings(record: Record, run: Manifest) -> Iterator[Finding]:
    """The warnings for someone about to pay from the file."""
    results = record.results(run)
    for fund in sorted(set(results[Dividends]["fund"]) - set(results[AnnuityPayroll]["fund"].unique())):
        yield Finding.of("payroll-file/fund-missing", fund=fund)
    if rows := _grouped(results[AnnuityPayroll]):
        yield Finding.of("payroll-file/grouped-rows", rows=rows)
    for message, code in (
        results[Messages].filter(level="warning", topic="dividends")["message", "code"].rows()
    ):
        yield Finding("", message, "", code=code or UNCODED, level="warning")
    if run.basis == "estimate":
        yield Finding.of("payroll-file/estimate", version=run.label)
    elif record.adopted(run.plan_id, run.year) != run:
        yield Finding.of("payroll-file/not-adopted", version=run.label)
