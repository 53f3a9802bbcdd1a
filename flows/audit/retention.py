"""What a purge must keep, and the member data that it leaves outside the record."""

from pathlib import Path

from flows.stages import PIPELINE
from schemas.inputs.census import Census
from schemas.inputs.lives import GivenLives
from schemas.sources.folder import census_sources, census_years
from schemas.table import Table
from warehouse.record import Record, file_of

READ_LATER: frozenset[type[Table]] = frozenset({Census}).union(
    *(stage.uses_of_last_year for stage in PIPELINE.stages)
)
"""What the stages read of earlier years. Carrying an employer forward and projecting read the census too."""


def extracts_left(plan_dir: Path, first_open: int) -> list[str]:
    """Where the closed years' extracts are: each year's folder or archive, or a sheet of a workbook."""
    census, places = plan_dir / "inputs" / "census", []
    for year in (year for year in census_years(plan_dir) if year < first_open):
        own = [str(path) for path in sorted(census.glob(f"{year}*"))]
        places += own or [f"{one.path}, sheet {one.format.sheet}" for one in census_sources(plan_dir, year)]
    return places


def lives_left(record: Record, plan_id: str, plan_dir: Path, first_open: int) -> list[str]:
    """The file of test lives, if a closed year had some. Whether it still has their rows is not looked at."""
    closed = (run for run in record.runs(plan_id) if run.year < first_open)
    if not any(file_of(GivenLives) in run.files for run in closed):
        return []
    return [str(path) for path in sorted((plan_dir / "inputs").glob(f"{GivenLives.spec().name}.*"))]


def outputs_left(record: Record, plan_id: str, plan_dir: Path | None, before: int) -> list[str]:
    """The files with member data that `payroll` and `check` wrote to their default places."""
    old = [run for run in record.runs(plan_id) if run.year < before]
    paths = [record.layout.payroll(plan_id, run.year, run.version) for run in old]
    return [str(path) for path in paths + ([plan_dir / "questions"] if plan_dir else []) if path.exists()]
