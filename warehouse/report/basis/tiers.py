"""The terms of several tiers in one table, with what they share stated once."""

from collections.abc import Mapping

from schemas.policy.assumed import MARK
from warehouse.report.basis.terms import Terms
from warehouse.report.exhibit import Line
from warehouse.report.forms import TEXT, listed
from warehouse.report.valuation import Valuation


def tiers_in_words(names: list[str]) -> str:
    """A tier that is named like `regular_tier_2` is not called a tier twice."""
    words = [name.replace("_", " ") for name in names]
    if all("tier" in name.lower() for name in names):
        return listed(words)
    return f"tier{'s' * (len(names) > 1)} {listed([one if len(one) <= 2 else f'“{one}”' for one in words])}"


def sentence_case(words: str) -> str:
    return words[:1].upper() + words[1:]


def stated(valuation: Valuation, terms: Terms, under: str = "") -> dict[str, str]:
    """The rows that have words, by label. Those whose keys are `ASSUMED` are marked."""

    def marked(keys: str) -> bool:
        pairs = ((f"{under}{key}.", f"{other}.") for key in keys.split() for other in valuation.assumed)
        return any(one.startswith(other) or other.startswith(one) for one, other in pairs)

    return {
        label: sentence_case(words) + f" ({MARK})" * marked(keys)
        for label, keys, words in terms
        if words and isinstance(words, str)
    }


def shared(valuation: Valuation, by_tier: Mapping[str, Terms]) -> list[Line]:
    """A line for each term that all tiers share. Otherwise each version has one, which names its tiers."""
    terms = {tier: list(rows) for tier, rows in by_tier.items()}
    versions: dict[str, dict[str, list[str]]] = {label: {} for rows in terms.values() for label, _, _ in rows}
    for tier, rows in terms.items():
        for label, words in stated(valuation, iter(rows), f"tiers.{tier}.").items():
            versions[label].setdefault(words, []).append(tier)
    return [
        Line(
            label * (place == 0),
            TEXT,
            [
                words
                if len(tiers) == len(terms)
                else f"{sentence_case(tiers_in_words(tiers))}: {_run_on(words)}"
            ],
        )
        for label, found in versions.items()
        for place, (words, tiers) in enumerate(found.items())
    ]


def _run_on(words: str) -> str:
    """To follow a colon. A name such as RP-2000 or PubG-2010 keeps its capital."""
    first = words.split()[0].rstrip(",;")
    return words[0].lower() + words[1:] if first.isalpha() and first[1:] == first[1:].lower() else words
