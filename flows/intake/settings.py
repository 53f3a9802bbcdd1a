"""Settings for reading that no file is read with."""

from collections.abc import Iterator
from pathlib import Path

from schemas.errors import Refusal
from schemas.findings import Finding
from schemas.policy.file import PlanFile
from schemas.policy.intake import InputFormat
from schemas.policy.unused import unused_setting
from schemas.sources.folder import census_sources, census_years


def formats_of(file: PlanFile, year: int) -> dict[str, InputFormat]:
    """`[inputs]` in a year, even one before the first, for which plan.toml may not give a whole policy."""
    try:
        return file.policy(year).inputs
    except Refusal:
        return file.first.inputs


def unused_settings(plan_dir: Path, file: PlanFile, years: range) -> Iterator[Finding]:
    amended: dict[str, None] = {}
    matched: dict[str, bool] = {}
    grids: dict[str, bool] = {}
    with_census = census_years(plan_dir)
    for year in (*(year for year in with_census if year < years.start), *years):
        formats = formats_of(file, year)
        if year in years:
            amended |= {name: None for name in formats if formats[name] != file.first.inputs.get(name)}
        census = formats.get("census", InputFormat())
        if (census.files or census.grids) and year in with_census:
            names = [extract.name for extract in census_sources(plan_dir, year)]
            used = {pattern for name in names for pattern in census.patterns_for(name)}
            matched |= {pattern: matched.get(pattern) or pattern in used for pattern in census.files}
            read = {grid for name in names for grid in census.grids_in(name)}
            grids |= {grid: grids.get(grid) or grid in read for grid in census.grids}
    for name in amended:
        if name != "census":
            yield unused_setting(
                f"inputs.{name}", "one file holds every year, and so an amendment cannot apply"
            )
    for pattern in (pattern for pattern, used in matched.items() if not used):
        yield unused_setting(f'inputs.census.files."{pattern}"', "no extract has such a name", for_now=True)
    for grid in (grid for grid, used in grids.items() if not used):
        yield unused_setting(f"inputs.census.grids.{grid}", "no census folder has its file", for_now=True)
