"""The tables of rates that plan.toml names, as an input that a run stores."""

import json
import os
import re
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace
from functools import lru_cache
from pathlib import Path

import polars as pl

from schemas.decrements import checks, printed, xtbml
from schemas.decrements.figures import Use
from schemas.decrements.headings import MERIT
from schemas.decrements.printed import Printed
from schemas.errors import Refusal, collecting, reject
from schemas.findings import Finding
from schemas.inputs.admission import FileParts
from schemas.inputs.decrements import DecrementRates
from schemas.names import nearest_name
from schemas.policy import Policy
from schemas.policy.table_format import TableFormat
from schemas.policy.tables import FACTORS, Mortality, Part, PayGrowth, Rates, Source
from schemas.sources import uploads
from schemas.sources.formats import sources
from schemas.sources.read_log import Entry, ReadLog
from schemas.table import Input, Tables

DERIVED: tuple[type[Input], ...] = (DecrementRates,)
LIMITS = sources.Limits(bytes=10_000_000, unpacked=50_000_000, rows=200_000, cells=1_000_000)
_SECTION = "tiers.NAME.tables.KEY"


def load_tables(plan_dir: Path, policy: Policy) -> Tables:
    """Every file and SOA table that a tier names, checked for its use, with the files' read log."""
    named = (
        (f"tiers.{tier}.{path}", path.removeprefix("tables."), rates)
        for tier, provisions in policy.tiers.items()
        for path, rates in provisions.named_tables()
    )
    return load_named(plan_dir, named)


def load_named(plan_dir: Path, tables: Iterable[tuple[str, str, Rates]]) -> Tables:
    """Each table comes with its dotted key in plan.toml, and the key of a tier's that says how it is read."""
    errors: list[Finding] = []
    loaded: dict[str, pl.DataFrame] = {}
    entries: list[Entry] = []
    checked: set[tuple[str, str]] = set()
    for path, key, rates in tables:
        if (key, repr(rates)) not in checked:
            checked.add((key, repr(rates)))
            with collecting(errors):
                _load(plan_dir, rates, key, f"plan.toml, {path}", loaded, entries)
    reject(errors)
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
        path.replace("\\", "/")
        for provisions in policy.tiers.values()
        for _, rates in provisions.named_tables()
        for path, _ in rates.stored().values()
        if not path.startswith("soa:")
    }


def use_of(key: str, rates: Rates, part: Part) -> str:
    """What a part's files hold, which decides how they are read and checked."""
    if part.is_factors:
        return FACTORS
    return key + MERIT * bool(isinstance(rates, PayGrowth) and rates.wage_inflation)


def _load(
    plan_dir: Path, rates: Rates, key: str, place: str, loaded: dict[str, pl.DataFrame], entries: list[Entry]
) -> None:
    last: dict[str, dict[str, Printed]] = defaultdict(dict)
    for sex in ("M", "F"):
        of_sex = []
        for part in rates.for_sex(sex).parts(sex):
            # A number fills any gap, and mortality is checked against the ages that the members need.
            may_have_gaps = isinstance(rates, Mortality) and not part.is_factors
            found = _read_part(plan_dir, part, use_of(key, rates, part), place + part.key, may_have_gaps)
            for path, table in zip(part.joined.paths, found, strict=True):
                entries += table.log.entries
                loaded[part.joined.stored_as(path)] = table.rows
                last[part.key][sex] = table
                of_sex.append(table.rows)
        reject(checks.key_errors(of_sex, place))
    for within, tables in last.items():
        if len(tables) < 2:
            continue
        men, women = tables["M"], tables["F"]
        if (men.sex, women.sex) == ("F", "M"):
            raise Refusal.of("rate-tables/sexes-swapped", place + within)
        if "female" in men.title.lower() and re.search(r"\bmale", women.title.lower()):
            raise Refusal.of(
                "rate-tables/soa-sexes-swapped", place + within, male=men.title, female=women.title
            )


def _read_part(plan_dir: Path, part: Part, use: str, place: str, may_have_gaps: bool) -> list[Printed]:
    joined, found = part.joined, []
    for table in joined.table or []:
        if isinstance(table, str):
            found.append(read_table(plan_dir, table, joined.settings_of(table), use, place))
            reject(checks.use_errors(found[-1].rows, found[-1].title, table, use, place))
        else:
            reject(checks.number_errors(table, use, place))
    used = [table.rows for table in found]
    with_choice = [path for path, table in zip(joined.paths, found, strict=True) if table.has_choice]
    reject(checks.setting_errors(joined, used, with_choice, place))
    if joined.paths == joined.table and not may_have_gaps:
        reject(checks.join_errors(used, part.sex, place))
    if used and not any(rows["sex"].fill_null(part.sex).eq(part.sex).any() for rows in used):
        if use.endswith(".improvement"):
            raise Refusal.of("rate-tables/scale-lacks-a-sex", place, sex=part.sex)
        if part.is_factors:
            raise Refusal.of("rate-tables/factors-lack-a-sex", place, sex=part.sex)
    return found


def file_of(plan_dir: Path, table: str, settings: TableFormat, place: str) -> sources.Source:
    path = xtbml.bundled(table, place) if table.startswith("soa:") else plan_dir / table.replace("\\", "/")
    if not os.path.isfile(path):  # noqa: PTH113  Unlike pathlib's, it takes any name.
        files = [file.relative_to(plan_dir).as_posix() for file in plan_dir.glob("tables/*")]
        if guess := nearest_name(table, files):
            raise Refusal.of("rate-tables/misspelled-file", place, value=table, guess=guess)
        raise Refusal.of("rate-tables/no-such-file", place, value=table)
    if uploads.is_temporary(path.name):
        raise uploads.rejection(table)
    return sources.Source(path, table, settings.of_text, _SECTION, limits=LIMITS)


def read_table(plan_dir: Path, table: str, settings: TableFormat, key: str, place: str) -> Printed:
    """One file or SOA id, with a rate for each whole age and year."""
    file = file_of(plan_dir, table, settings, place)
    use = "" if Source.is_xtbml(table) else key
    return _parsed(file.path, file.content(), table, json.dumps(settings.given()), use)


# Every year of a run names the same files. The content is part of the key, so an edit is never missed.
@lru_cache(maxsize=64)
def _parsed(path: Path, content: bytes, place: str, given: str, key: str) -> Printed:
    """`given` is the settings as JSON, which can be hashed. XTbML reads alike for any `key`, so has none."""
    settings = TableFormat.model_construct(**json.loads(given))
    if key:
        file = sources.Source(path, place, settings.of_text, _SECTION, held=content, limits=LIMITS)
        table = printed.read(file, settings, Use(key, settings.rates, settings.between))
    else:
        own = place.split("/", 1)[1:] if place.startswith("soa:") else []
        found = xtbml.from_xml(content, place)
        # In a list, `column` may be for another of the files.
        column = tuple(own) or (settings.chosen if len(found.tables) > 1 else ())
        table = printed.published(found, column, place, Use(key))
    rows = DecrementRates.conform(table.rows).with_columns(
        source_file=pl.lit(place),
        in_band=pl.when("in_band").then(True),  # Null elsewhere, so a table with no bands keeps its hash.
    )
    reject(checks.shape_errors(rows, place))
    return replace(table, rows=rows)


def _joined(entries: list[Entry]) -> pl.DataFrame:
    """One key may use the sheet or column of a file that another passes over."""
    used = {(entry.place, entry.part, entry.at) for entry in entries if entry.fate == "used"}
    used |= {(place, "sheet", "") for place, _, _ in used}
    kept = [one for one in entries if one.fate == "used" or (one.place, one.part, one.at) not in used]
    return ReadLog(kept).frame(DecrementRates.spec().name)
