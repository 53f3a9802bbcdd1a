"""One recorded version, as its exhibits see it."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any, Self

import polars as pl

from schemas.inputs.assets import Returns
from schemas.inputs.employers import Employers
from schemas.table import Event
from warehouse import provenance
from warehouse.derived.plan import newest
from warehouse.derived.run import StoredRun
from warehouse.issuer import Issuer
from warehouse.record import Manifest, Record
from warehouse.report.forms import DAY, YEAR
from warehouse.status import Kind, VersionWarning

# In words for a trustee or an employer, who cannot run the commands that the terminal suggests.
_WARNINGS: dict[Kind, tuple[str, str]] = {
    "withdrawn": ("Withdrawn", "Inputs that it rests on have been withdrawn. Do not use its figures."),
    "changed": ("Stale", "Inputs or policy that it rests on have changed since it was computed."),
    "stale": ("Stale", "The results of {last_year} have since changed, and it does not start from them."),
    "corrected": ("May be wrong", "It rests on figures computed before a correction to pensionflow."),
    "unknown": ("May be stale", "It could not be compared with the plan's files."),
    "lost": ("Record incomplete", "Part of the plan's record is missing, which may change how it stands."),
    "closed": (
        "",
        "It rests on a year that can no longer be brought up to date, as its member rows were purged.",
    ),
    "event": ("", "Its projection or December check was made before a correction to pensionflow."),
}


class Valuation(StoredRun):
    """`found` are its warnings, with the plan's files taken into account. By default, the record's."""

    def __init__(
        self,
        record: Record,
        run: Manifest,
        found: Sequence[VersionWarning] | None = None,
        issuer: Issuer | None = None,
    ) -> None:
        super().__init__(record, run)
        self.found, self._issuer = None if found is None else list(found), issuer
        self.published_shown: set[tuple[str, int | None]] = set()

    @cached_property
    def issuer(self) -> Issuer:
        return self._issuer or Issuer(self.policy.report).silencing(self.policy.findings)

    @cached_property
    def assumed(self) -> list[str]:
        """The keys marked `ASSUMED`. Today's marks count only while the version has today's settings."""
        return (self.policy.report if self.is_unreliable else self.issuer.settings).assumed

    @cached_property
    def prior(self) -> Self | None:
        """A report needs every year that it follows from, so a lost one is an error."""
        parent = self.record.parent(self.run)
        return type(self)(self.record, parent) if parent else None

    @cached_property
    def earlier_versions(self) -> list["Valuation"]:
        """Those of the same year, oldest first."""
        runs = self.record.runs(self.run.plan_id, self.year)
        return [Valuation(self.record, run) for run in runs if run.version < self.run.version]

    @property
    def coming_year(self) -> int:
        return self.policy.plan.coming_year(self.year)

    def events(self, model: type[Event]) -> pl.DataFrame:
        """One table of the events of this year, whichever version they belong to."""
        return self.record.events(model, self.run.plan_id, self.year)

    @cached_property
    def status(self) -> dict[str, Any]:
        """The run's row of the view `runs`."""
        return provenance.run_statuses(self.record).row(
            by_predicate=pl.col("run_id") == self.run.run_id, named=True
        )

    @cached_property
    def _warnings(self) -> list[tuple[str, str]]:
        """Why its figures may not be the ones to use: a label and a sentence for each reason."""
        found = self.found
        if found is None:
            plan = provenance.plan_status(self.record, self.run.plan_id)
            found = list(plan.version_warnings([plan.by_id[self.run.run_id]], {}))
        kinds: list[Kind] = ["stale"] if self.status["stale"] else []  # Even if withdrawn, as in `runs`.
        return [_WARNINGS[kind] for kind in dict.fromkeys([*kinds, *(warning.kind for warning in found)])]

    @property
    def is_unreliable(self) -> bool:
        return bool(self._warning_labels)

    @property
    def _warning_labels(self) -> list[str]:
        return list(dict.fromkeys(label for label, _ in self._warnings if label))

    @cached_property
    def is_before_the_board(self) -> bool:
        """Whether the Board can still act on this version: only then may a report ask it to."""
        status = self.status
        later = any(run.year > self.year for run in self.record.runs(self.run.plan_id))
        return status["is_current"] and not (status["adopted"] or self._warning_labels or later)

    @cached_property
    def market_is_estimated(self) -> bool:
        """A version may be an estimate for want of a census alone, with the year's returns final."""
        return bool((newest(self[Returns])["as_of"] < self.status["valuation_date"]).any())

    @property
    def dated(self) -> str:
        return DAY(self.status["valuation_date"])

    @property
    def past_year(self) -> str:
        """The year that the valuation ends. On January 1, its number alone would be read as the next."""
        return YEAR(self.year) if self.coming_year > self.year else f"the year to {self.dated}"

    @property
    def how_years_are_named(self) -> str:
        """Empty unless the valuation is on January 1, when the year just past and the next share a number."""
        return (
            "A past year's returns and cash flows are shown under the valuation that follows it, so those "
            f"under {YEAR(self.year)} are of calendar {self.year - 1}. Required contributions and payments "
            "to come are shown under the calendar year in which they are paid."
        ) * (self.coming_year == self.year)

    @cached_property
    def status_labels(self) -> list[str]:
        """The status in a word or two each, for the face of every document."""
        status = self.status
        return [
            *(["Estimate"] if status["basis"] == "estimate" else []),
            *["Rolled forward"] * self.policy.is_rolled_forward(self.year),
            "Adopted" if status["adopted"] else "Not adopted",
            *([] if status["is_current"] else ["Not the current version"]),
            *self._warning_labels,
        ]

    @cached_property
    def status_sentences(self) -> list[str]:
        """The same, in sentences."""
        status, sentences = self.status, []
        if status["basis"] == "estimate":
            sentences.append(
                "This is an estimate, made before the year's final figures were in. It will change."
            )
        if self.policy.is_rolled_forward(self.year):
            valued = max(one.year for one in self.lineage if not one.policy.is_rolled_forward(one.year))
            sentences.append(
                f"Its liabilities are rolled forward from the {valued} valuation, with no new census."
            )
        if status["adopted"]:
            sentences.append(f"Adopted by {status['adopted_by']} on {DAY(status['adopted_on'])}.")
        else:
            sentences.append("No adoption by the Board is recorded for this version.")
        if not status["is_current"]:
            current = self.record.find(self.run.plan_id, self.year)
            sentences.append(f"The current version for {self.year} is version {current.version}.")
        return sentences + [sentence.format(last_year=self.year - 1) for _, sentence in self._warnings]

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
