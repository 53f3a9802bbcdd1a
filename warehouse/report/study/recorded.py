"""One recorded study, as its exhibits see it."""

import json
from functools import cached_property
from typing import Any

import polars as pl

from schemas.results.experience_study import ExperienceFindings, ExperienceNotes, ExperienceStudies
from schemas.table import Event
from warehouse.issuer import Issuer
from warehouse.record import EventManifest, Record
from warehouse.report.assumption_words import in_order, span
from warehouse.report.valuation import Valuation


class RecordedStudy:
    """`study[Model]` is one of its tables. `base` is the valuation whose assumptions it tests."""

    def __init__(self, record: Record, event: EventManifest, issuer: Issuer | None = None) -> None:
        self.event, self._tables = event, record.results(event)
        self.base = Valuation(record, record.base(event), issuer=issuer)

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
    def period(self) -> str | None:
        return span(self.about["from_year"], self.about["to_year"])

    @cached_property
    def findings(self) -> pl.DataFrame:
        return in_order(self[ExperienceFindings])

    def summary_of(self, assumption: str) -> list[str]:
        return self.findings.filter(assumption=assumption)["summary"].to_list()

    def warnings_of(self, assumption: str | None) -> list[str]:
        """Those about one assumption, or about the whole study, that the plan does not silence."""
        notes = self[ExperienceNotes].filter(pl.col("assumption").eq_missing(assumption), level="warning")
        return notes.filter(~pl.col("code").is_in(list(self.base.issuer.silenced)))["message"].to_list()
