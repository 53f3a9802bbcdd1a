"""One recorded study, as its exhibits see it."""

import json
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import polars as pl

from schemas.formats import counted
from schemas.results.experience_study import ExperienceFindings, ExperienceNotes, ExperienceStudies
from schemas.table import Event
from warehouse.issuer import Issuer
from warehouse.record import EventManifest, Record
from warehouse.report.assumption_words import in_order, span
from warehouse.report.exhibit import Grid, listing
from warehouse.report.forms import TEXT
from warehouse.report.valuation import Valuation
from warehouse.status import VersionWarning

_MOST_WARNINGS = 5


class RecordedStudy:
    """`study[Model]` is one of its tables. `base` is the valuation whose assumptions it tests."""

    def __init__(
        self,
        record: Record,
        event: EventManifest,
        issuer: Issuer | None = None,
        found: Sequence[VersionWarning] | None = None,
    ) -> None:
        self.event, self._tables = event, record.results(event)
        self.base = Valuation(record, record.base(event), found, issuer)

    def __getitem__(self, model: type[Event]) -> pl.DataFrame:
        if model.spec().member_level:
            raise ValueError(f"{model.spec().name} has members' data, which no report may show.")
        return self._tables[model]

    @cached_property
    def about(self) -> dict[str, Any]:
        return self[ExperienceStudies].row(0, named=True)

    @cached_property
    def settings(self) -> dict[str, Any]:
        return dict(json.loads(self.about["settings"]))

    @property
    def period(self) -> str:
        return span(self.about["from_year"], self.about["to_year"])

    @cached_property
    def findings(self) -> pl.DataFrame:
        return in_order(self[ExperienceFindings])

    def opening_of(self, assumption: str) -> list[str]:
        """An exhibit's first sentences. Its `warnings` follow its figures."""
        summary = self.findings.filter(assumption=assumption)["summary"].to_list()
        warned = len(self.warnings_of(assumption))
        return [*summary, f"The study's notes have {counted(warned, 'warning')} about it." * bool(warned)]

    def warnings(self, assumption: str) -> Grid:
        rows = pl.DataFrame({"message": self.warnings_of(assumption)}, {"message": pl.String})
        return listing("Warnings", rows, {"": ("message", TEXT)}, shown=_MOST_WARNINGS)

    @cached_property
    def notes(self) -> pl.DataFrame:
        """Warnings come first. `repeated` marks those whose words are in an assumption's finding."""
        words = pl.col("message")
        said = pl.lit(" ".join(self.findings["summary"]).lower())
        return (
            self[ExperienceNotes]
            .sort(pl.col("level") != "warning", "line")
            .with_columns(
                message=words.str.head(1).str.to_uppercase() + words.str.slice(1),
                repeated=said.str.contains(words.str.to_lowercase(), literal=True),
            )
        )

    def warnings_of(self, assumption: str | None) -> list[str]:
        """Those about one assumption, or about the whole study, that the plan does not silence."""
        notes = self.notes.filter(
            pl.col("assumption").eq_missing(assumption), level="warning", repeated=False
        )
        return notes.filter(~pl.col("code").is_in(list(self.base.issuer.silenced)))["message"].to_list()
