"""Each decrement's study from end to end, and the tables that record it."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace

import polars as pl

from schemas.errors import Refusal
from schemas.findings import Finding
from schemas.inputs.decrements import DecrementRates
from schemas.policy.experience_rates import DECREMENTS, Decrement
from schemas.policy.replaced import policy_with
from schemas.results.experience_proposals import ExperienceProposals, ExperienceTableFiles
from schemas.results.experience_rates import (
    ExperienceCandidates,
    ExperienceConclusions,
    ExperienceRates,
    ExperienceSummary,
)
from schemas.results.experience_study import ExperienceFindings
from schemas.sources.toml_lines import toml_key, toml_value
from schemas.table import Table, Tables
from transforms.experience.decrements import candidates, credibility, limits
from transforms.experience.decrements.cells import cells_of
from transforms.experience.decrements.exposed import exposed_to
from transforms.experience.decrements.figures import figures_of
from transforms.experience.decrements.groups import Group, groups_of
from transforms.experience.decrements.proposals import Proposal, propose
from transforms.experience.decrements.tables import GROUP, Assumed, table_of
from transforms.experience.evidence import Evidence, Studied
from transforms.experience.table_files import written

col = pl.col
_TABLES: tuple[type[Table], ...] = (
    ExperienceSummary,
    ExperienceRates,
    ExperienceConclusions,
    ExperienceCandidates,
    ExperienceProposals,
    ExperienceTableFiles,
    ExperienceFindings,
)
_NEEDS = ("experience-rates/no-table", "experience-rates/expects-none")


def study_decrements(evidence: Evidence) -> Studied:
    """Actual to expected, the candidates' ranks and the proposals, for each decrement."""
    base, found = evidence.base, list[Finding]()
    current = assumed = Assumed(base.policy, evidence.inputs[DecrementRates], base.year)
    rows: dict[type[Table], list[pl.DataFrame]] = defaultdict(list)
    proposals: dict[Decrement, list[Proposal]] = defaultdict(list)
    for decrement, groups in _groups(evidence, current, found):
        if isinstance(groups, Finding):
            row = {"assumption": decrement, "status": "not_studied", "summary": groups.message}
            rows[ExperienceFindings].append(pl.DataFrame([row]))
            found.append(groups)
            continue
        for group in groups:
            left_out = candidates.incomplete(group, current)
            if (name := group.study.table) in left_out:
                place = f"plan.toml, experience.decrements.{decrement}.table"
                raise Refusal.of("experience-rates/table-lacks-rates", place, name=name, **group.about())
            if left_out:
                found.append(Finding.of("experience-rates/not-ranked", names=left_out, **group.about()))
            ranking = candidates.ranked(group, current, left_out)
            proposal = propose(group, current, assumed, ranking)
            assumed = proposal.assumed
            proposals[decrement].append(proposal)
            rows[ExperienceCandidates].append(ranking)
            rows[ExperienceTableFiles].append(proposal.files)
            rows[ExperienceConclusions].append(_conclusions(proposal))
            found.extend(candidates.findings_of(group, ranking))
            found.extend(each for one in proposal.conclusions.values() for each in one.warnings)
            found.extend(proposal.warnings)

    settings = _settings([one for own in proposals.values() for one in own], assumed)
    # The figures are those of the text that is proposed, read as plan.toml is.
    proposed = replace(assumed, policy=policy_with(base.policy, settings["setting", "value"].rows()))
    rows[ExperienceProposals].append(settings)
    for own in proposals.values():
        summary, rates = figures_of([one.group for one in own], proposed)
        rows[ExperienceSummary].append(summary)
        rows[ExperienceRates].append(rates)
        rows[ExperienceFindings].append(_finding(own))
    tables = {model: pl.concat([model.no_rows(), *map(model.conform, rows[model])]) for model in _TABLES}
    findings = [replace(one, place=_title(one.parameters["assumption"])) for one in found]
    return Studied(Tables(tables), findings)


def _title(decrement: str) -> str:
    return decrement.replace("_", " ").capitalize()


def _groups(
    evidence: Evidence, current: Assumed, findings: list[Finding]
) -> Iterator[tuple[Decrement, list[Group] | Finding]]:
    """Each decrement's groups, or why the censuses cannot show it."""
    every = cells_of(evidence)

    in_service = exposed_to("active_mortality", every, current, evidence.settings)
    in_service = in_service.with_columns(current.rates(in_service))
    unseen = limits.years_without_deaths(in_service, every["listed_dead"].any())
    is_unseen = col("exposure_year").is_in(unseen)
    for decrement in DECREMENTS:
        cells = (
            in_service
            if decrement == "active_mortality"
            else exposed_to(decrement, every, current, evidence.settings, unseen)
        )
        cells = cells.filter(evidence.in_period(decrement))
        years = sorted(cells.filter(is_unseen)["exposure_year"].unique())
        if decrement == "active_mortality" and years:
            cells = cells.filter(~is_unseen)
            if cells.is_empty():
                yield decrement, Finding.of("experience-rates/deaths-not-shown", assumption=decrement)
                continue
            findings.append(
                Finding.of("experience-rates/years-without-deaths", assumption=decrement, years=years)
            )
        if decrement == "termination" and cells["unseen_rate"].sum():
            findings.append(
                Finding.of("experience-rates/deaths-in-terminations", assumption=decrement, years=years)
            )
        findings.extend(limits.exits_not_exposed(decrement, cells))
        cells = cells.drop_nulls("setting")
        findings.extend(limits.exits_moved(decrement, cells))
        cells = cells.with_columns(current.rates(cells))
        why = limits.why_not_shown(decrement, cells, every)
        yield decrement, why or list(groups_of(decrement, cells, current, evidence.settings))


def _conclusions(proposal: Proposal) -> pl.DataFrame:
    group = proposal.group
    return pl.DataFrame(
        {
            "decrement": group.decrement,
            "study_group": group.name,
            "sex": series,
            "weight": group.weight,
            "confidence": group.settings.confidence,
            "aim": group.study.aim,
            "method": one.method,
            "base_table": proposal.start if one.pieces else None,
            "table_multiplier": one.multiplier,
            "smoothing": one.smoothing,
            "code": one.finding.code,
            "conclusion": one.finding.message,
        }
        for series, one in proposal.conclusions.items()
    )


def _settings(proposals: list[Proposal], assumed: Assumed) -> pl.DataFrame:
    """`ExperienceProposals`, for each tier and table. A tier's `retirement_groups` are one setting."""
    rows: dict[str, dict[str, str]] = {}
    for proposal in (one for one in proposals if one.start):
        group = proposal.group
        words = [one.finding.message for one in proposal.conclusions.values() if one.pieces]
        for name in group.tiers:
            tier, is_listed = assumed.policy.tiers[name], group.setting.startswith(GROUP)
            path = ["retirement_groups"] if is_listed else ["tables", group.setting]
            key = ".".join(map(toml_key, ["tiers", name, *path]))
            value = written(tier.retirement_groups if is_listed else table_of(tier, group.setting))
            earlier = [rows[key]["description"]] if key in rows else [f"{_title(group.decrement)}."]
            rows[key] = {
                "assumption": group.decrement,
                "tier": name,
                "setting": key,
                "value": toml_value(value),
                "description": " ".join([*earlier, *words]),
            }
    return pl.DataFrame(list(rows.values()), ExperienceProposals.no_rows().schema)


def _finding(proposals: list[Proposal]) -> pl.DataFrame:
    """One decrement's row of `ExperienceFindings`. With many conclusions, it counts them."""
    groups = [proposal.group for proposal in proposals]
    conclusions = [one for proposal in proposals for one in proposal.conclusions.values()]
    changed = [proposal.group.name for proposal in proposals if proposal.start]
    is_studied = changed or any(one.finding.code not in _NEEDS for one in conclusions)
    summary = " ".join(dict.fromkeys(one.finding.message for one in conclusions))
    shown = pl.concat(group.published for group in groups if group.weight == groups[0].weight)
    total = credibility.sums(shown, []).row(0, named=True)
    if len(conclusions) > 2 and total["expected"]:
        ratio = round(total["actual"] / total["expected"], 3)
        summary = Finding.of(
            "experience-rates/in-all", ratio=ratio, weight=groups[0].weight, changed=changed
        ).message
    years = pl.concat(group.cells["exposure_year"] for group in groups)
    row = {
        "assumption": groups[0].decrement,
        "status": "change" if changed else "keep" if is_studied else "not_studied",
        "summary": summary,
        "from_year": years.min(),
        "to_year": years.max(),
    }
    return pl.DataFrame([row])
