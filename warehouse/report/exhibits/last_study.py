"""What the latest experience study proposed, in a valuation's report."""

from collections.abc import Iterator

import polars as pl

from schemas.results.experience_proposals import TOGETHER, ExperienceCosts
from schemas.results.experience_study import ExperienceFindings, ExperienceStudies
from warehouse.record import EventManifest, Record
from warehouse.report.assumption_words import ASSUMPTION, VERDICT, in_a_sentence, in_order, span
from warehouse.report.comparisons import signed
from warehouse.report.exhibit import Columns, Exhibit, listing
from warehouse.report.forms import DAY, MONEY, TEXT, YEAR
from warehouse.report.valuation import Valuation


def latest_study(record: Record, plan_id: str, year: int | None = None) -> EventManifest | None:
    """The last study of the latest year that has one, up to `year`."""
    events = (
        event for event in reversed(record.event_manifests(plan_id)) if event.year <= (year or event.year)
    )
    return next((event for event in events if ExperienceStudies.spec().name in event.tables("results")), None)


def latest(valuation: Valuation) -> Iterator[Exhibit]:
    """Of this year's valuation or an earlier one's."""
    record = valuation.record
    event = latest_study(record, valuation.run.plan_id, valuation.year)
    if event is None:
        return
    tables = record.results(event)
    study, found = tables[ExperienceStudies].row(0, named=True), in_order(tables[ExperienceFindings])
    changed = found.filter(status="change")["assumption"]
    period = span(study["from_year"], study["to_year"])
    sentences = [
        f"An experience study of {period} was recorded on {DAY(event.created_at)}. It "
        f"tested the assumptions of the {YEAR(event.year)} valuation, version {study['base_version']}.",
        f"It proposed changes to {in_a_sentence(changed)}." if changed.len() else "It proposed no change.",
        *(
            f"Together they would {signed(cost, 'add {} to', 'take {} from')} that valuation's liability."
            for cost in tables[ExperienceCosts].filter(assumption=TOGETHER)["accrued_liability_change"]
        ),
    ]
    columns: Columns = {
        "Assumption": (ASSUMPTION, TEXT),
        "Proposal": (VERDICT, TEXT),
        "Effect on the liability": ("accrued_liability_change", MONEY),
    }
    costs = tables[ExperienceCosts].select("assumption", "accrued_liability_change")
    studied = found.filter(pl.col("status") != "not_studied")
    yield Exhibit(
        "The latest experience study",
        sentences,
        listing("", studied.join(costs, on="assumption", how="left", maintain_order="left"), columns),
        note="A study changes no assumption by itself. Its own report has the evidence and the costs.",
    )
