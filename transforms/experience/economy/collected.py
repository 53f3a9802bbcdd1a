"""Collecting the rows and findings of the study of the assumptions that are not decrements."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import polars as pl

from schemas.findings import Finding
from schemas.formats import counted
from schemas.policy.tier import Tier
from schemas.results.experience_economy import ExperienceFigures, ExperienceSeries
from schemas.results.experience_proposals import ExperienceProposals
from schemas.results.experience_study import ExperienceFindings
from schemas.sources.toml_lines import toml_key, toml_value
from schemas.table import Table, Tables
from transforms.experience.economy.means import Estimate
from transforms.experience.evidence import Evidence, Studied


def tiers_sharing(evidence: Evidence, terms: Callable[[Tier], object]) -> dict[str, list[str]]:
    """The tiers that have the same terms, by the label of each such group.

    Those that the settings leave out are apart, so that the others' experience does not change them.
    """
    groups: list[tuple[object, list[str]]] = []
    for name, tier in evidence.base.policy.tiers.items():
        own = terms(tier), name in evidence.settings.exclude_tiers
        if (names := next((names for shared, names in groups if shared == own), None)) is None:
            groups.append((own, names := []))
        names.append(name)
    return {", ".join(names): names for _, names in groups}


class Forecast(NamedTuple):
    horizon: int
    firms: int
    mean: Estimate


@dataclass
class Collected:
    """What has been found so far."""

    tiers: list[str]
    """All of the plan's."""
    rows: dict[type[Table], list[dict[str, Any]]] = field(default_factory=lambda: defaultdict(list))
    findings: list[Finding] = field(default_factory=list)
    sentences: dict[str, list[str]] = field(default_factory=lambda: defaultdict(list))
    years: dict[str, set[int]] = field(default_factory=lambda: defaultdict(set))
    """The years that showed each assumption. One that has an entry here was studied."""
    changed: set[str] = field(default_factory=set)

    def named(self, label: str) -> str:
        """A group of tiers, for a sentence."""
        if label in self.tiers:
            return f"tier {label}"
        return "all tiers" if label == ", ".join(self.tiers) else f"tiers {label}"

    def figure(
        self, assumption: str, measure: str, label: str, actual: Estimate | float | None, **more: Any
    ) -> None:
        """`more` are other columns of `ExperienceFigures`."""
        found = {"actual": actual}
        if isinstance(actual, Estimate):
            found = {"actual": actual.value, "low": actual.low, "high": actual.high}
        row = {"assumption": assumption, "measure": measure, "label": label, "unit": "rate", **found, **more}
        self.rows[ExperienceFigures].append(row | {"line": len(self.rows[ExperienceFigures]) + 1})

    def series(
        self,
        assumption: str,
        measure: str,
        label: str,
        actual: Mapping[int, float],
        assumed: Mapping[int, float | None] | float | None,
        tiers: str | None = None,
        sources: Mapping[int, str] | None = None,
    ) -> None:
        self.rows[ExperienceSeries] += [
            {
                "assumption": assumption,
                "measure": measure,
                "label": label,
                "tiers": tiers,
                "exposure_year": year,
                "actual": rate,
                "source": (sources or {}).get(year),
                "assumed": assumed.get(year) if isinstance(assumed, Mapping) else assumed,
            }
            for year, rate in sorted(actual.items())
        ]

    def propose(
        self, assumption: str, key: str, value: Any, description: str, tiers: Iterable[str] | None = None
    ) -> None:
        """`key` is dotted. It is within each of these tiers, or else a key of the whole plan."""
        self.changed.add(assumption)
        for tier in [None] if tiers is None else tiers:
            setting = f"tiers.{toml_key(tier)}.{key}" if tier else key
            row = {"tier": tier, "setting": setting, "value": toml_value(value), "description": description}
            self.rows[ExperienceProposals].append({"assumption": assumption, **row})

    def conclude(self, assumption: str, sentence: str, years: Iterable[int] | None = None) -> None:
        """Add to an assumption's summary. With `years`, even none, it counts as studied."""
        self.sentences[assumption].append(sentence)
        if years is not None:
            self.years[assumption].update(years)

    def note(self, assumption: str, code: str, /, **parameters: Any) -> str:
        """Add a finding, and return its message."""
        finding = Finding.of(code, assumption=assumption, **parameters)
        if finding not in self.findings:
            self.findings.append(finding)
        return finding.message

    def needs(self, assumption: str, code: str, /, **parameters: Any) -> None:
        """A finding that names a missing input. It goes in the summary too."""
        message = self.note(assumption, code, **parameters)
        self.conclude(assumption, message[0].upper() + message[1:])

    def forecasts(self, assumption: str, firms: pl.DataFrame, measure: str, **more: Any) -> list[Forecast]:
        """Report the mean and range of the firms' `rate` at each horizon, and return them."""
        each = []
        for (horizon,), rows in firms.sort("horizon", "firm").group_by("horizon", maintain_order=True):
            if rates := rows["rate"].drop_nulls().to_list():
                mean = Estimate(sum(rates) / len(rates), min(rates), max(rates))
                label = f"the mean and range of {counted(len(rates), 'firm')}"
                label = f"Forecast for {counted(horizon, 'year')}: {label}"
                self.figure(assumption, measure, label, mean, years=horizon, **more)
                each.append(Forecast(horizon, len(rates), mean))
        return each

    def studied(self, assumptions: Iterable[str]) -> Studied:
        summaries = [
            {
                "assumption": one,
                "status": "change" if one in self.changed else "keep" if one in self.years else "not_studied",
                "summary": " ".join(self.sentences[one]),
                "from_year": min(self.years.get(one, ()), default=None),
                "to_year": max(self.years.get(one, ()), default=None),
            }
            for one in assumptions
        ]
        every = self.rows.copy()
        every[ExperienceFindings] = summaries
        frames = {model: pl.DataFrame(rows, model.spec().dtypes) for model, rows in every.items() if rows}
        return Studied(Tables(frames), self.findings)
