"""The terms of several tiers in one table, with what they share stated once."""

from collections import defaultdict
from collections.abc import Mapping

from schemas.policy.assumed import MARK
from schemas.policy.keys import overlaps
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


def _is_assumed(valuation: Valuation, keys: str, under: str = "") -> bool:
    return any(overlaps(under + key, valuation.assumed) for key in keys.split())


def stated(valuation: Valuation, terms: Terms) -> list[Line]:
    """A line for each of the plan's own terms that has words. Those whose keys are `ASSUMED` are marked."""
    return [
        Line(label, TEXT, [sentence_case(words) + f" ({MARK})" * _is_assumed(valuation, keys)])
        for label, keys, words in terms
        if words and isinstance(words, str)
    ]


def shared(valuation: Valuation, by_tier: Mapping[str, Terms]) -> list[Line]:
    """A line for each term that all tiers share. Otherwise each version has one, which names its tiers."""
    versions: dict[str, dict[str, dict[str, bool]]] = defaultdict(lambda: defaultdict(dict))
    for tier, terms in by_tier.items():
        for label, keys, words in terms:
            found = versions[label]  # Even with no words, so that the labels keep their order.
            if words and isinstance(words, str):
                found[words][tier] = _is_assumed(valuation, keys, f"tiers.{tier}.")

    def written(words: str, tiers: dict[str, bool], are_the_rest: bool) -> str:
        whose = "the other tiers" if are_the_rest and len(tiers) > 2 else tiers_in_words(list(tiers))
        whose = f"{whose}: " * (len(tiers) < len(by_tier))
        assumed = [tier for tier, is_assumed in tiers.items() if is_assumed]
        if not assumed:
            return sentence_case(whose + words)
        only = f" for {tiers_in_words(assumed)}" * (len(assumed) < len(tiers))
        return sentence_case(f"{whose}{words} ({MARK}{only})")

    lines = []
    for label, found in versions.items():
        named = 0
        for words, tiers in sorted(found.items(), key=lambda version: max(len(version[1]), 2)):
            text = written(words, tiers, named + len(tiers) == len(by_tier))
            lines.append(Line(label * (not named), TEXT, [text]))
            named += len(tiers)
    return lines
