"""The tables of rates that plan.toml names, as an input that a run stores."""

import os
from dataclasses import replace
from functools import lru_cache
from pathlib import Path

import polars as pl

from schemas.decrements import checks, printed, xtbml
from schemas.decrements.figures import Use
from schemas.decrements.printed import Printed
from schemas.errors import Fault, Refusal, collecting, refuse
from schemas.inputs.admission import FileParts
from schemas.inputs.decrements import DecrementRates
from schemas.names import nearest_name
from schemas.policy import Policy
from schemas.policy.tables import Mortality, Rates, Source
from schemas.sources.formats import sources
from schemas.sources.read_log import Account, Entry
from schemas.table import Input, Tables

DERIVED: tuple[type[Input], ...] = (DecrementRates,)
LIMITS = sources.Limits(bytes=10_000_000, unpacked=50_000_000, rows=200_000, cells=1_000_000)


def load_tables(plan_dir: Path, policy: Policy) -> Tables:
    """Every file and SOA table that a tier names, checked for its use, with the files' account."""
    faults: list[Fault] = []
    loaded: dict[str, pl.DataFrame] = {}
    entries: list[Entry] = []
    checked: set[tuple[str, str]] = set()
    for tier, provisions in policy.tiers.items():
        for path, rates in provisions.named_tables():
            key = path.removeprefix("tables.")
            if (key, repr(rates)) not in checked:
                checked.add((key, repr(rates)))
                with collecting(faults):
                    _load(plan_dir, rates, key, f"plan.toml, tiers.{tier}.{path}", loaded, entries)
    refuse(faults)
    named = [
        DecrementRates.conform(rows.with_columns(stored_as=pl.lit(name)))
        for name, rows in sorted(loaded.items())
    ]
    return Tables(
        {DecrementRates: pl.concat(named, rechunk=True), FileParts: _joined(entries)} if named else {}
    )


def table_files(policy: Policy) -> set[str]:
    """The paths, from the plan folder, of the files that the tiers name."""
    return {
        table.replace("\\", "/")
        for provisions in policy.tiers.values()
        for _, rates in provisions.named_tables()
        for sex in ("M", "F")
        for table in rates.for_sex(sex).table or []
        if isinstance(table, str) and not table.startswith("soa:")
    }


def _load(
    plan_dir: Path, rates: Rates, key: str, place: str, loaded: dict[str, pl.DataFrame], entries: list[Entry]
) -> None:
    titles, sexes = {}, {}
    for sex in ("M", "F"):
        source, used = rates.for_sex(sex), []
        for table in source.table or []:
            if not isinstance(table, str):
                refuse(checks.number_faults(table, key, place))
                continue
            titles[sex], found = _table(
                plan_dir, table, source, Use(key, source.rates, source.between), place
            )
            rows, sexes[sex] = found.rows, found.sex
            entries += found.account.entries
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
    if (sexes.get("M"), sexes.get("F")) == ("F", "M"):
        raise Refusal(Fault(place, "`male` names women's rates, and `female` names men's", "Swap them."))
    if "female" in titles.get("M", "").lower() and " male" in titles.get("F", "").lower():
        raise Refusal(
            Fault(place, f"`male` names {titles['M']}, and `female` names {titles['F']}", "Swap them.")
        )


def _table(plan_dir: Path, table: str, source: Source, use: Use, place: str) -> tuple[str, Printed]:
    """The table's title, if it has one, and its rows."""
    path = xtbml.bundled(table, place) if table.startswith("soa:") else plan_dir / table.replace("\\", "/")
    if not os.path.isfile(path):  # noqa: PTH113  Unlike pathlib's, it takes any name.
        files = [file.relative_to(plan_dir).as_posix() for file in plan_dir.glob("tables/*")]
        guess = nearest_name(table, files)
        remedy = (
            f"Did you mean {guess}?" if guess else "Give its path from the plan folder, as tables/NAME.csv."
        )
        raise Refusal(Fault(place, "there is no such file, or it cannot be read", remedy, value=table))
    content = sources.Source(path, table, limits=LIMITS).content()
    if path.suffix.lower() in checks.XTBML:
        return _parsed(path, content, table, None, (), None)
    return _parsed(path, content, table, *source.part_of(table), use)


# Every year of a run names the same files. The content is part of the key, so an edit is never missed.
@lru_cache(maxsize=64)
def _parsed(
    path: Path, content: bytes, place: str, sheet: str | None, column: tuple[str, ...], use: Use | None
) -> tuple[str, Printed]:
    if use:
        title, table = (
            "",
            printed.read(sources.Source(path, place, held=content, limits=LIMITS), sheet, column, use),
        )
    else:
        title, rows = xtbml.read(content, place)
        table = Printed(rows, Account())
        table.account.add(place, "rows", "used", f"the rates of {title or 'an XTbML file'}")
    rows = DecrementRates.conform(table.rows).with_columns(
        source_file=pl.lit(place),
        in_band=pl.when("in_band").then(True),  # Null elsewhere, so a table with no bands keeps its hash.
    )
    refuse(checks.shape_faults(rows, place))
    return title, replace(table, rows=rows)


def _joined(entries: list[Entry]) -> pl.DataFrame:
    """One key may use the sheet or column of a file that another passes over."""
    used = {(entry.place, entry.part, entry.at) for entry in entries if entry.fate == "used"}
    used |= {(place, "sheet", "") for place, _, _ in used}
    kept = [one for one in entries if one.fate == "used" or (one.place, one.part, one.at) not in used]
    return Account(kept).frame(DecrementRates.spec().name)
