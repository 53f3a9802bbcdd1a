"""The assumptions, the methods and the provisions, with what is `ASSUMED` marked."""

from collections.abc import Iterator

import polars as pl

from schemas.inputs.decrements import DecrementRates
from schemas.policy.assumed import MARK
from schemas.results.liabilities import Liabilities
from warehouse.report.basis import benefits, forecasts, methods, rates
from warehouse.report.basis.tiers import sentence_case, shared, stated, tiers_in_words
from warehouse.report.exhibit import Exhibit, Line, heading, listing, statement
from warehouse.report.figures import decided
from warehouse.report.forms import TEXT
from warehouse.report.valuation import Valuation

_NOTE = f"{MARK} marks what, in whole or in part, the system's own documents have not confirmed."
_SHARED = "A line that names no tier applies to them all."


def _note(lines: list[Line]) -> str:
    return _NOTE * any(MARK in line.values[0] for line in lines)


def _under(title: str, lines: list[Line]) -> list[Line]:
    return [heading(title, 1), *lines] if lines else []


def assumptions(valuation: Valuation) -> Iterator[Exhibit]:
    policy = valuation.policy
    tiers = policy.tiers if policy.valuation else {}
    lines = _under("Economic", stated(valuation, methods.economic(policy, decided(valuation)["rate_after"])))
    for title, terms in (("Pay and decrements", forecasts.decrements), ("Other", forecasts.others)):
        lines += _under(title, shared(valuation, {name: terms(tier) for name, tier in tiers.items()}))
    yield Exhibit(
        "Assumptions",
        [
            "These are the forecasts on which the figures rest. Other ones would give other results.",
            _SHARED * (len(tiers) > 1),
            "The next exhibit has the tables' rates." * bool(tiers and DecrementRates in valuation),
        ],
        statement("", [""], lines),
        note=_note(lines),
    )


def how_valued(valuation: Valuation) -> Iterator[Exhibit]:
    sentences = ["The workbook has every setting."]
    if (valuation[Liabilities]["origin"] == "totals").any():
        sentences.insert(
            0, "Liabilities that are an actuary's totals rest on that actuary's methods and provisions."
        )
    lines = stated(valuation, methods.methods(valuation.policy))
    grid = statement("", [""], lines)
    keys = pl.DataFrame({"key": valuation.assumed}, {"key": pl.String})
    if grid.length:
        marked = listing(f"Settings marked {MARK}", keys, {"Key of plan.toml": ("key", TEXT)}, shown=0)
        yield Exhibit("Methods", sentences, grid, marked, note=_note(lines))


def provisions(valuation: Valuation) -> Iterator[Exhibit]:
    if not (valuation.policy.valuation and (tiers := valuation.policy.tiers)):
        return
    members = valuation.issuer.settings.tiers
    who = [
        Line(sentence_case(tiers_in_words([name])), TEXT, [members[name]])
        for name in tiers
        if members.get(name)
    ]
    lines = _under("Membership", who)
    for title, terms in benefits.SECTIONS.items():
        lines += _under(title, shared(valuation, {name: terms(tier) for name, tier in tiers.items()}))
    yield Exhibit(
        "Benefit provisions",
        [
            "These are the terms as they were valued. The plan's own documents govern what is paid.",
            f"The plan has {tiers_in_words(list(tiers))}. {_SHARED}" * (len(tiers) > 1),
        ],
        statement("", [""], lines),
        *rates.of_provisions(valuation),
        note=_note(lines),
    )
