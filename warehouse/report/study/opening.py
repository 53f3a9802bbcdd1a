"""The first page: what was found, what is proposed, and what it would cost."""

from collections.abc import Iterable, Iterator

import polars as pl

from schemas.formats import counted
from schemas.policy.experience import OF_MARKETS
from schemas.policy.experience_rates import CURRENT as CURRENT_TABLE
from schemas.results.experience_proposals import CURRENT, TOGETHER, ExperienceCosts, ExperienceProposals
from warehouse.report.assumption_words import in_a_sentence, named
from warehouse.report.document import paragraphs
from warehouse.report.exhibit import Exhibit
from warehouse.report.forms import ADJUSTMENT, COUNT, MONEY, RATE, RATIO, SHARE, listed
from warehouse.report.opening import Decision, Tile
from warehouse.report.study import costs, decrements, employers
from warehouse.report.study.recorded import RecordedStudy

_TILES = {
    "Accrued liability": ("accrued_liability", MONEY),
    "Normal cost": ("normal_cost", MONEY),
    "Funded ratio": ("funded_ratio", RATIO),
    "Employer rate": ("contribution_rate", RATE),
    "ADC rate": ("adc_rate", RATE),
}
_EXITS = {
    "retiree_mortality": "Retirees' deaths",
    "active_mortality": "Deaths in service",
    "retirement": "Retirements",
    "termination": "Terminations",
    "disability": "Disabilities",
}
"""Not the deaths of disabled members and survivors, whose rates may follow the retirees' proposed ones."""
_WHOM = {"M": " for men", "F": " for women"}
_MOST_STATED, _MOST_TILES = 3, 4


def decisions(study: RecordedStudy) -> list[Decision]:
    return [*_proposed(study), *_left(study)]


def _of_decrement(rows: pl.DataFrame) -> list[str]:
    """In a trustee's words. `rows` are one decrement's conclusions, of which one or two are stated."""

    def each(words: Iterable[str], some: pl.DataFrame) -> str:
        whom = (_WHOM.get(sex, "") for sex in some["sex"])
        return listed([text + sex for text, sex in zip(words, whom, strict=True)])

    known, changed = rows.drop_nulls("actual_to_expected"), rows.filter(pl.col("method") != "keep")
    if rows["study_group"].n_unique() > 1 or known.is_empty() or rows["decrement"][0] not in _EXITS:
        return []
    table = "the current rates" if (name := changed["base_table"][0]) == CURRENT_TABLE else name
    proposed = (
        f"{RATIO(multiplier)} of {table}" if method == "multiple" else "rates fitted to this experience"
        for method, multiplier in changed.select("method", "table_multiplier").rows()
    )
    first, *others = map(SHARE, known["actual_to_expected"])
    ratios = each([f"{first} of those expected", *others], known)
    decrement = rows["decrement"][0]
    weighted = f", weighting each member by {decrements.amount_of(decrement)}" * (
        rows["weight"][0] == "amount"
    )
    return [
        f"{_EXITS[decrement]} were {ratios}{weighted}.",
        f"The study proposes {each(proposed, changed)}.",
    ]


def _proposed(study: RecordedStudy) -> Iterator[Decision]:
    """The costliest changes each have a paragraph."""
    changed = study.findings.filter(status="change")
    followed = f"It followed {COUNT(study.about['member_years'])} member-years in {study.period}."
    if changed.is_empty():
        yield Decision("The study proposes no change.", [followed])
        return
    headline = f"The study proposes to change {counted(changed.height, 'assumption')}: "
    yield Decision(f"{headline}{in_a_sentence(changed['assumption'])}.", [followed])
    yield from _cost(study)
    steps = changed.join(study[ExperienceCosts], on="assumption", how="left", maintain_order="left")
    steps = steps.sort(
        pl.col("accrued_liability_change").abs(), descending=True, nulls_last=True, maintain_order=True
    )
    tables = decrements.conclusions(study)
    for assumption, summary in steps.head(_MOST_STATED).select("assumption", "summary").rows():
        sentences = _of_decrement(tables.filter(decrement=assumption))
        if assumption in OF_MARKETS:  # Their findings are mostly history, on which no proposal rests.
            sentences = study[ExperienceProposals].filter(assumption=assumption)["description"].to_list()[:1]
        yield Decision(f"{named(assumption)}.", sentences or [summary])


def _cost(study: RecordedStudy) -> Iterator[Decision]:
    if sentences := costs.in_sentences(study):
        yield Decision(
            sentences[0], [*sentences[1:], employers.spread(study), *costs.dividends_in_words(study)]
        )
    else:
        yield Decision("The proposals have not been priced.", ["The study's notes give the reason."])


def _left(study: RecordedStudy) -> Iterator[Decision]:
    kept, unseen = (study.findings.filter(status=one)["assumption"] for one in ("keep", "not_studied"))
    if kept.len():
        moved = decrements.conclusions(study).filter("moves", pl.col("assumption").is_in(kept.implode()))
        follow = in_a_sentence(moved["assumption"].unique(maintain_order=True)) if moved.height else ""
        yield Decision(
            f"It would keep {counted(kept.len(), 'assumption')}:",
            [
                f"{in_a_sentence(kept)}.",
                f"The rates of {follow} use the retirees' table, so they would change with it."
                * bool(follow),
            ],
        )
    if unseen.len():
        headline = f"It did not study {counted(unseen.len(), 'assumption')}:"
        yield Decision(headline, [f"{in_a_sentence(unseen)}.", "Exhibit 1 states what is needed."])
    if warnings := study.warnings_of(None):
        more = f"The notes have {counted(len(warnings) - 2, 'more warning')}." * (len(warnings) > 2)
        yield Decision("Read the results with care.", [*warnings[:2], more])


def tiles(study: RecordedStudy) -> list[Tile]:
    now, after = costs.step(study, CURRENT), costs.step(study, TOGETHER)
    left_out = "contribution_rate" if costs.is_held(study) else "adc_rate"
    figures = [
        (label, form, now[name], after[name])
        for label, (name, form) in _TILES.items()
        if (now[name] or after[name]) and after[name] is not None and name != left_out
    ]
    figures += [(f"{fund} dividend", ADJUSTMENT, old, new) for fund, old, new in costs.dividends(study)]
    return [
        Tile(label, form(new), f"proposed, from {form(old)}")
        for label, form, old, new in figures[:_MOST_TILES]
    ]


def summary(study: RecordedStudy, decided: list[Decision]) -> Exhibit:
    return Exhibit("Summary", paragraphs(decided), *costs.changes(study))
