"""One recorded version, as its exhibits see it."""

from functools import cached_property
from typing import Any

import polars as pl

from schemas.inputs.employers import Employers
from schemas.policy import Policy
from schemas.table import Event, Input, Table
from warehouse import provenance
from warehouse.record import Manifest, Record
from warehouse.report.forms import DAY
from warehouse.stored_policy import stored_policy


class Valuation:
    """`valuation[Model]` is one of the run's inputs or results; it has no rows if the run has none."""

    def __init__(self, record: Record, run: Manifest) -> None:
        self.record, self.run, self.year = record, run, run.year
        self._inputs, self._results = record.inputs(run), record.results(run)

    def __getitem__(self, model: type[Table]) -> pl.DataFrame:
        return (self._inputs if issubclass(model, Input) else self._results)[model]

    def __contains__(self, model: type[Table]) -> bool:
        return model in self._inputs or model in self._results

    @cached_property
    def policy(self) -> Policy:
        return stored_policy(self.run)

    @cached_property
    def prior(self) -> "Valuation | None":
        """The version of the year before that this one started from."""
        parent = self.record.parent(self.run)
        return Valuation(self.record, parent) if parent else None

    @property
    def lineage(self) -> list["Valuation"]:
        """This version and those that it follows from, oldest first."""
        return [*(self.prior.lineage if self.prior else []), self]

    def last(self, model: type[Table]) -> pl.DataFrame:
        return self.prior[model] if self.prior else model.no_rows()

    def history(self, model: type[Table]) -> pl.DataFrame:
        """A result in each year of the lineage, with `year`."""
        return pl.concat(one[model].with_columns(year=pl.lit(one.year, pl.Int64)) for one in self.lineage)

    def events(self, model: type[Event]) -> pl.DataFrame:
        """One table of the events of this year, whichever version they belong to."""
        frames = [
            self.record.results(event)[model].with_columns(run_id=pl.lit(event.run_id))
            for event in self.record.event_manifests(self.run.plan_id, self.year)
            if model.spec().name in event.tables("results")
        ]
        return pl.concat([model.no_rows().with_columns(run_id=pl.lit(None, pl.String)), *frames])

    @cached_property
    def standing(self) -> dict[str, Any]:
        """The run's row of the view `runs`."""
        return provenance.standing(self.record).row(
            by_predicate=pl.col("run_id") == self.run.run_id, named=True
        )

    @property
    def dated(self) -> str:
        return DAY(self.standing["valuation_date"])

    @property
    def marks(self) -> list[str]:
        """The standing in a word or two each, for the face of every document."""
        standing = self.standing
        return [
            *(["Estimate"] if standing["basis"] == "estimate" else []),
            "Adopted" if standing["adopted"] else "Not adopted",
            *([] if standing["is_current"] else ["Not the current version"]),
            *(["Stale"] if standing["stale"] else []),
        ]

    @property
    def cautions(self) -> list[str]:
        """The same, in sentences."""
        standing, said = self.standing, []
        if standing["basis"] == "estimate":
            said.append("This is an estimate, made before the year's final figures were in. It will change.")
        if standing["adopted"]:
            said.append(f"Adopted by {standing['adopted_by']} on {DAY(standing['adopted_on'])}.")
        else:
            said.append("No adoption by the Board is recorded for this version.")
        if not standing["is_current"]:
            current = self.record.find(self.run.plan_id, self.year)
            said.append(f"The current version for {self.year} is version {current.version}.")
        if standing["stale"]:
            said.append(f"It starts from {self.year - 1} results that have since changed.")
        return said

    @cached_property
    def _group_names(self) -> pl.DataFrame:
        employers = self[Employers].filter(pl.len().over("rate_group") == 1, pl.col("name").is_not_null())
        # Beside the employer's name, the id tells its groups apart, and tells namesakes apart.
        plain = (pl.len().over("name") == 1) | (pl.col("name") == pl.col("rate_group"))
        both = pl.format("{} ({})", "name", "rate_group")
        return employers.select("rate_group", name=pl.when(plain).then("name").otherwise(both))

    def named(self, frame: pl.DataFrame) -> pl.DataFrame:
        """The frame with `name`: the rate group's only employer, or else its id."""
        joined = frame.join(self._group_names, on="rate_group", how="left", maintain_order="left")
        return joined.with_columns(name=pl.coalesce("name", "rate_group"))
