"""What differs from last year's provisions, assumptions and methods, in words."""

from collections.abc import Iterator
from typing import NamedTuple

import polars as pl

from schemas.formats import counted
from schemas.inputs.decrements import DecrementRates
from schemas.inputs.layers import Elections
from schemas.policy.tables import Rates
from schemas.table import SOURCE
from warehouse.report.basis import benefits, forecasts, methods
from warehouse.report.basis.tables import setting_in_words
from warehouse.report.basis.terms import Terms
from warehouse.report.basis.tiers import sentence_case, tiers_in_words
from warehouse.report.figures import decided
from warehouse.report.valuation import Valuation


class Revision(NamedTuple):
    what: str
    before: str
    after: str


def _differences(old: Terms, new: Terms) -> Iterator[Revision]:
    was, now = (
        {label: words for label, _, words in one if words and isinstance(words, str)} for one in (old, new)
    )
    for label in {**now, **was}:
        if was.get(label) != now.get(label):
            yield Revision(label, *(sentence_case(one.get(label, "none")) for one in (was, now)))


def _chosen(terms: Terms) -> Terms:
    """Without the bond yields, which are read from the market each year and bear only on disclosures."""
    return (row for row in terms if not row[1].startswith(("gasb.", "asop4.")))


def _rates_of(valuation: Valuation, table: Rates) -> pl.DataFrame:
    rows = valuation[DecrementRates].filter(pl.col("stored_as").is_in(list(table.stored())))
    return rows.drop("stored_as", *SOURCE).sort(pl.all())


def _of_tier(before: Valuation, now: Valuation, name: str) -> Iterator[Revision]:
    old, new = before.policy.tiers[name], now.policy.tiers[name]
    worded = [
        *_differences(benefits.provisions(old), benefits.provisions(new)),
        *_differences(forecasts.assumptions(old), forecasts.assumptions(new)),
    ]
    yield from worded
    if DecrementRates not in before or DecrementRates not in now:
        return
    # A file can have new rates under its old name, and two files can have the same words.
    earlier, labels = dict(old.named_tables()), {one.what for one in worded}
    for key, table in dict(new.named_tables()).items():
        label = setting_in_words(key.removesuffix(".improvement").removesuffix(".floor"))
        if (
            key in earlier
            and label not in labels
            and not _rates_of(before, earlier[key]).equals(_rates_of(now, table))
        ):
            labels.add(label)
            yield Revision(label, "Last year's rates", "New rates")


def revisions(before: Valuation, now: Valuation) -> list[Revision]:
    old, new = before.policy, now.policy
    rates = [decided(one)["rate_after"] for one in (before, now)]
    found = [
        *_differences(_chosen(methods.economic(old, rates[0])), _chosen(methods.economic(new, rates[1]))),
        *_differences(methods.methods(old), methods.methods(new)),
    ]
    if incentives := Elections.incentives(now[Elections]).height:
        found.append(
            Revision("Early retirement incentive", "None", f"In {counted(incentives, 'rate group')}")
        )
    if not (old.valuation and new.valuation):
        return found
    tiers: dict[Revision, list[str]] = {}
    for name in (name for name in new.tiers if name in old.tiers):
        for revision in _of_tier(before, now, name):
            tiers.setdefault(revision, []).append(name)
    for revision, names in tiers.items():
        whose = f" ({tiers_in_words(names)})" * (len(names) < len(new.tiers))
        found.append(revision._replace(what=revision.what + whose))
    added = [name for name in new.tiers if name not in old.tiers]
    return found + [Revision(sentence_case(tiers_in_words([name])), "None", "A new tier") for name in added]
