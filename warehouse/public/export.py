"""Drawing one plan's export from the warehouse."""

from dataclasses import dataclass

import polars as pl

from schemas.errors import Refusal
from schemas.findings import Finding
from schemas.results.gain_sources import DemographicGainLoss
from schemas.results.gain_summaries import PublicDemographicGainLoss
from warehouse.layout import Layout
from warehouse.public.columns import EXPORTED, screened
from warehouse.public.population import populations
from warehouse.public.sources import by_group
from warehouse.public.suppression import to_withhold
from warehouse.public.totals import Relations
from warehouse.query import reading
from warehouse.record import Record
from warehouse.views import HISTORY_LABELS, RUN_LABELS, literal, published


@dataclass(frozen=True)
class Export:
    """`warnings` state what could not be screened, and which years are not adopted."""

    plan_id: str
    tables: dict[str, pl.DataFrame]
    warnings: list[Finding]


def for_the_public(layout: Layout, fewest: int, plan_id: str | None = None, adopted: bool = False) -> Export:
    """A plan's current versions, or only the `adopted` ones. `plan_id` defaults to the only plan."""
    with reading(layout) as connection:
        runs = connection.sql("FROM history.runs ORDER BY year, version").pl()
        plan_id = _chosen(layout, sorted(set(runs["plan_id"])), plan_id)
        runs = runs.filter(plan_id=plan_id)
        current = runs.filter("is_current")
        shown = current.filter("adopted") if adopted else current
        if shown.is_empty():
            raise Refusal.of("export/nothing-adopted", "--adopted", plan_id=plan_id)
        # Years that are left out are screened too, so that two exports withhold the same figures.
        # So are the versions that the current ones started from, whose figures they open with.
        sources = runs.filter(
            pl.col("is_current") | pl.col("run_id").is_in(current["parent_run_id"].implode())
        )
        held = {name for (name,) in connection.sql("SHOW TABLES").fetchall()}

        def rows(name: str, versions: pl.DataFrame = sources) -> pl.DataFrame:
            if name not in held:  # An earlier release published the file.
                return published()[name].no_rows().with_columns(run_id=pl.lit(None, pl.String))
            ids = ", ".join(map(literal, versions["run_id"]))
            query = f'FROM history."{name}" WHERE run_id IN ({ids}) ORDER BY ALL'
            found: pl.DataFrame = connection.sql(query).pl()
            return found.drop(*HISTORY_LABELS, strict=False)

        everyone, unknown = populations(Record(layout.root), sources, rows, fewest)
        views = {name: rows(name, shown) for name in EXPORTED}
        if (lines := rows(DemographicGainLoss.spec().name, shown)).height:
            views[PublicDemographicGainLoss.spec().name] = _sources(lines, fewest)

    relations = Relations(everyone)
    hidden = to_withhold(relations.totals, relations.follows, fewest)
    mark = pl.col("run_id").is_in(current.filter("adopted")["run_id"].implode())
    tables = {
        name: screened(name, view, hidden).with_columns(adopted=mark)
        for name, view in views.items()
        if view.height
    }

    warnings = []
    if years := current.filter(~pl.col("adopted"))["year"].to_list():
        warnings.append(Finding.of("export/left-out" if adopted else "export/not-adopted", years=years))
    if years := sorted({population.year for population in everyone if population.by_rows}):
        warnings.append(Finding.of("export/rows-counted", years=years))
    if missing := [name for name in EXPORTED if name not in held]:
        warnings.append(Finding.of("export/views-missing", views=missing))
    if unknown:
        warnings.append(Finding.of("command/group-size-unknown", groups=unknown))
    return Export(plan_id, tables, warnings)


def _sources(lines: pl.DataFrame, fewest: int) -> pl.DataFrame:
    """Gain and loss by source, combined for this export's `fewest` in place of the view's."""
    return pl.concat(
        year.select(*RUN_LABELS).head(1).join(by_group(year, fewest), how="cross", maintain_order="right")
        for year in lines.partition_by("run_id")
    )


def _chosen(layout: Layout, held: list[str], plan_id: str | None) -> str:
    if plan_id is None and len(held) == 1:
        return held[0]
    if plan_id is None:
        raise Refusal.of("export/which-plan", str(layout.root), held=held)
    if plan_id not in held:
        raise Refusal.of("export/no-such-plan", str(layout.root), plan_id=plan_id, held=held)
    return plan_id
