"""The first page: what was found, what is proposed, and what it would cost."""

from collections.abc import Iterator

from schemas.formats import counted
from schemas.results.experience_proposals import CURRENT, TOGETHER, ExperienceCosts
from warehouse.report.assumption_words import in_a_sentence, named
from warehouse.report.document import paragraphs
from warehouse.report.exhibit import Exhibit
from warehouse.report.forms import COUNT, MONEY, RATE, RATIO
from warehouse.report.opening import Decision, Tile
from warehouse.report.study import costs
from warehouse.report.study.recorded import RecordedStudy

_TILES = {
    "Accrued liability": ("accrued_liability", MONEY),
    "Normal cost": ("normal_cost", MONEY),
    "Funded ratio": ("funded_ratio", RATIO),
    "Employer rate": ("contribution_rate", RATE),
}


def decisions(study: RecordedStudy) -> list[Decision]:
    return [*_proposed(study), *_cost(study), *_left(study)]


def _proposed(study: RecordedStudy) -> Iterator[Decision]:
    changed = study.findings.filter(status="change")
    followed = (
        f"The study followed {COUNT(study.about['member_years'])} member-years in {study.period}."
        if study.period and study.about["member_years"]
        else "No member could be followed from one census to the next."
    )
    if changed.is_empty():
        yield Decision("The study proposes no change.", [followed])
        return
    found = [followed]
    steps = study[ExperienceCosts].join(changed, on="assumption", maintain_order="left")
    if steps.height:
        largest = max(steps.iter_rows(named=True), key=lambda row: abs(row["accrued_liability_change"]))
        found += [f"{named(largest['assumption'])} moves the liability most."] * (changed.height > 1)
        found.append(largest["summary"])
    headline = f"The study proposes to change {counted(changed.height, 'assumption')}: "
    yield Decision(f"{headline}{in_a_sentence(changed['assumption'])}.", found)


def _cost(study: RecordedStudy) -> Iterator[Decision]:
    if sentences := costs.in_sentences(study):
        yield Decision(sentences[0], [*sentences[1:], costs.spread(study), *costs.dividends_in_words(study)])
    elif study.findings.filter(status="change").height:
        yield Decision("The proposals have not been priced.", ["The study's notes give the reason."])


def _left(study: RecordedStudy) -> Iterator[Decision]:
    kept, unseen = (study.findings.filter(status=one)["assumption"] for one in ("keep", "not_studied"))
    if kept.len():
        yield Decision(f"It would keep {counted(kept.len(), 'assumption')}:", [f"{in_a_sentence(kept)}."])
    if unseen.len():
        headline = f"It did not study {counted(unseen.len(), 'assumption')}:"
        yield Decision(headline, [f"{in_a_sentence(unseen)}.", "Exhibit 1 states what each would need."])
    if warnings := study.warnings_of(None):
        more = f"The notes have {counted(len(warnings) - 2, 'more warning')}." * (len(warnings) > 2)
        yield Decision("Read the results with care.", [*warnings[:2], more])


def tiles(study: RecordedStudy) -> list[Tile]:
    now, after = costs.step(study, CURRENT), costs.step(study, TOGETHER)
    return [
        Tile(f"{label}, proposed", form(after[name]), f"{form(now[name])} now")
        for label, (name, form) in _TILES.items()
        if after[name] is not None
    ]


def summary(study: RecordedStudy, decided: list[Decision]) -> Exhibit:
    return Exhibit("Summary", paragraphs(decided), *costs.changes(study))
