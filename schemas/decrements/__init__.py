"""The tables of rates that plan.toml names, as an input that a run stores."""

from functools import lru_cache
from pathlib import Path

import polars as pl

from schemas.decrements import checks, workbooks, xtbml
from schemas.errors import Fault, Refusal, collecting, refuse
from schemas.inputs.decrements import DecrementRates
from schemas.names import nearest_name
from schemas.policy import Policy
from schemas.policy.intake import FileFormat
from schemas.policy.tables import Mortality, Rates, Source
from schemas.reading import sources
from schemas.reading.tables import read_source
from schemas.table import Input, Tables

DERIVED: tuple[type[Input], ...] = (DecrementRates,)


def load_tables(plan_dir: Path, policy: Policy) -> Tables:
    """Every file and SOA table that a tier names, checked for the use that it is put to."""
    faults: list[Fault] = []
    loaded: dict[str, pl.DataFrame] = {}
    checked: set[tuple[str, str]] = set()
    for tier, provisions in policy.tiers.items():
        for key, rates in provisions.tables.named():
            if (key, repr(rates)) not in checked:
                checked.add((key, repr(rates)))
                with collecting(faults):
                    _load(plan_dir, rates, key, f"plan.toml, tiers.{tier}.tables.{key}", loaded)
    refuse(faults)
    named = [
        DecrementRates.conform(rows.with_columns(stored_as=pl.lit(name)))
        for name, rows in sorted(loaded.items())
    ]
    return Tables({DecrementRates: pl.concat(named, rechunk=True)} if named else {})


def _load(plan_dir: Path, rates: Rates, key: str, place: str, loaded: dict[str, pl.DataFrame]) -> None:
    titles = {}
    for sex in ("M", "F"):
        source, used = rates.for_sex(sex), []
        for table in source.table or []:
            if not isinstance(table, str):
                refuse(checks.number_faults(table, key, place))
                continue
            titles[sex], rows = _table(plan_dir, table, source, place)
            loaded[source.stored_as(table)] = rows
            used.append(rows)
            refuse(checks.use_faults(rows, titles[sex], table, key, place))
        refuse(checks.setting_faults(source, used, place))
        # A number fills any gap, and mortality is checked against the ages that the members need.
        if len(used) == len(source.table or []) and not isinstance(rates, Mortality):
            refuse(checks.join_faults(used, sex, place))
        if (
            key.endswith(".improvement")
            and used
            and not any(rows["sex"].fill_null(sex).eq(sex).any() for rows in used)
        ):
            raise Refusal(Fault(place, f"the scale has no rates for sex {sex}", "Give a scale for each sex."))
    if "female" in titles.get("M", "").lower() and " male" in titles.get("F", "").lower():
        raise Refusal(
            Fault(place, f"`male` names {titles['M']}, and `female` names {titles['F']}", "Swap them.")
        )


def _table(plan_dir: Path, table: str, source: Source, place: str) -> tuple[str, pl.DataFrame]:
    """The table's title, if it has one, and its rows."""
    path = xtbml.bundled(table, place) if table.startswith("soa:") else plan_dir / table.replace("\\", "/")
    try:
        content = path.read_bytes()
    except (OSError, ValueError):
        files = [file.relative_to(plan_dir).as_posix() for file in plan_dir.glob("tables/*")]
        guess = nearest_name(table, files)
        remedy = (
            f"Did you mean {guess}?" if guess else "Give its path from the plan folder, as tables/NAME.csv."
        )
        raise Refusal(
            Fault(place, "there is no such file, or it cannot be read", remedy, value=table)
        ) from None
    return _parsed(path, content, table, source.sheet, source.column)


# Every year of a run names the same files. The content is part of the key, so an edit is never missed.
@lru_cache(maxsize=64)
def _parsed(
    path: Path, content: bytes, place: str, sheet: str | None, column: str | None
) -> tuple[str, pl.DataFrame]:
    title, rows = "", None
    if path.suffix.lower() in (".xml", ".xtbml"):
        title, rows = xtbml.read(content, place)
    elif Source.is_workbook(place):
        rows = workbooks.read(path, place, sheet, column)
    if rows is None:
        rows, _ = read_source(
            sources.Source(path, place, FileFormat(sheet=sheet if Source.is_workbook(place) else None)),
            DecrementRates,
        )
    rows = DecrementRates.conform(rows)
    rows = rows.with_columns(source_file=pl.lit(place))
    refuse(checks.shape_faults(rows, place))
    return title, rows
