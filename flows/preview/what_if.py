"""A what-if: the same stages on other settings, run directly and recorded nowhere."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import polars as pl
from pydantic import ValidationError

from flows import intake
from flows.plan.findings import of_results, shown, under_settings
from flows.plan.folder import PlanFolder
from flows.plan.versions import basis
from flows.preview.trial import decide, run_trial
from flows.reporting import version_warnings
from flows.stages import stages_for
from flows.year_end.today import Today
from schemas.errors import Refusal, reject
from schemas.findings import Finding
from schemas.formats import percent, set_rate
from schemas.inputs.assets import Returns
from schemas.inputs.layers import OpeningLayers
from schemas.inputs.liabilities import LiabilityTotals
from schemas.inputs.reserves import Reserves
from schemas.policy.core import Assumptions
from schemas.policy.messages import errors_of
from schemas.policy.unused import newly_unused
from schemas.results.cost_method import NormalCostBuildup
from schemas.results.liabilities import Liabilities
from transforms.assets.checks import asset_errors
from transforms.funding.checks import has_assets
from transforms.gain_loss.sources import stage as gain_sources
from transforms.gain_loss.stages import FIRST_YEAR
from transforms.keys import ACCOUNT
from transforms.liabilities import assumed_rates
from transforms.market_range import stage as market_range
from transforms.market_range.returns import at_market_return
from transforms.replication import stage as replication
from transforms.repricing.accounts import liabilities_at
from transforms.step import Step
from warehouse.record import Record
from warehouse.status import VersionWarning

ASSUMED_RETURN = "assumptions.assumed_return"
WHAT_IF = "What if"
# The gates have passed a what-if's inputs already, published figures are not its own, and it has no report.
_SKIPPED = (
    *intake.STAGES,
    market_range.STAGE,
    replication.STAGE,
    FIRST_YEAR,
    assumed_rates.STAGE,
    gain_sources.STAGE,
)


@dataclass
class Preview:
    """`today` are the valuations as they stand, by heading. Any of `what_ifs` is `changed` from the last."""

    today: dict[str, Step]
    what_ifs: dict[str, Step]
    changed: list[str]
    findings: list[Finding]
    version_warnings: list[VersionWarning] = field(default_factory=list)

    @property
    def base(self) -> Step:
        return [*self.today.values()][-1]

    @property
    def columns(self) -> dict[str, Step]:
        return self.today | self.what_ifs


def preview(
    folder: PlanFolder,
    record: Record,
    settings: Mapping[str, Any],
    year: int | None = None,
    from_year: int | None = None,
    market_returns: Sequence[float] = (),
) -> Preview:
    """Value a year as if plan.toml had these settings: from `from_year`, or else from its first year.

    An assumed return is instead the Board's decision, at `from_year` or else at the year shown. Each of
    `market_returns` is a what-if of its own, in which the year shown ends at that return. With neither,
    there is no what-if, and the plan is shown as it stands.
    """
    settings = _by_full_key(settings)
    folder.follow(record)
    years = folder.years(year)
    year = years[-1]
    folder.reject_closed(year, "--year")
    reject(_request_errors(settings, years, from_year, market_returns))
    if not settings and not market_returns:
        return _as_it_stands(folder, record, year)
    other, rate = _other_plan(folder, settings, from_year)
    today = Today(folder, record, year)
    voted = range(from_year or year, year + 1) if rate is not None else range(0)
    differing = [each for each in years if not other.file.policy(each).values_like(folder.file.policy(each))]
    first = min([*differing, *voted, year])
    folder.reject_closed(first, "--from-year")
    steps = other.steps(range(first, year + 1), today.current(first - 1) if first > years[0] else None)
    for step in steps:
        if rate is not None and step.year in voted:
            decide(step, rate)
    *earlier, last = steps
    what_ifs = {f"At {set_rate(each)}": _ending_at(last, each) for each in market_returns} or {WHAT_IF: last}
    warnings = newly_unused(folder.file, other.file)
    for step in (*earlier, *what_ifs.values()):
        warnings += _compute(step, today.valued(step.year).rate_after)
    if years[0] in differing:
        warnings += _not_frozen([*earlier, *what_ifs.values()][0], today.valued(years[0]))
    known = set(of_results(today.valued(year).results))
    for heading, step in what_ifs.items():
        for new in (one for one in shown(of_results(step.results), "warning") if one not in known):
            place = ": ".join(filter(None, [heading * (len(what_ifs) > 1), new.place]))
            warnings.append(replace(new, place=place))
    changed = [
        f"the Board sets the assumed return to {percent(rate)} at the {voted[0]} valuation"
        if key == ASSUMED_RETURN
        else f"{key} is {value} from {from_year or years[0]}"
        for key, value in settings.items()
    ]
    if market_returns:
        changed.append(f"the market's return for {year} is {' or '.join(map(set_rate, market_returns))}")
        warnings += _not_following_the_market(last)
    of_versions = _version_warnings(folder, record, year)
    return Preview(today.columns(), what_ifs, changed, under_settings(other.file, warnings), of_versions)


def _as_it_stands(folder: PlanFolder, record: Record, year: int) -> Preview:
    """With the warnings that a run would give for the plan and the year."""
    today = Today(folder, record, year)
    for step in today.due.values():
        _reject_estimated_parent(step)
    found = under_settings(folder.file, [*folder.findings(), *of_results(today.valued(year).results, year)])
    warnings = [one for one in found if one.level in ("warning", "error")]
    return Preview(today.columns(), {}, [], warnings, _version_warnings(folder, record, year))


def _version_warnings(folder: PlanFolder, record: Record, year: int) -> list[VersionWarning]:
    current = record.current(folder.plan.id, year) or record.current(folder.plan.id, year - 1)
    return version_warnings.of_runs(record, [current], folder.path) if current else []


def _reject_estimated_parent(step: Step) -> None:
    if step.prior and basis(step.prior) == "estimate":
        raise Refusal.of("preview/prior-year-is-an-estimate", "--year", year=step.year, prior=step.prior.year)


def _request_errors(
    settings: Mapping[str, Any], years: range, from_year: int | None, market_returns: Sequence[float]
) -> Iterator[Finding]:
    if from_year is not None and not settings:
        yield Finding.of("preview/from-year-without-settings", "--from-year")
    elif from_year is not None and from_year not in years:
        yield Finding.of(
            "preview/year-not-valued", "--from-year", value=str(from_year), first=years[0], last=years[-1]
        )
    if len(set(map(set_rate, market_returns))) < len(market_returns):
        yield Finding.of("preview/repeated-return", "--market-return")


def _ending_at(step: Step, market_return: float) -> Step:
    inputs = step.inputs.copy()
    inputs[Returns] = at_market_return(step, pl.DataFrame({"market_return": [float(market_return)]}))
    ended = replace(step, inputs=inputs, results=step.results.copy())
    if step.policy.smooths:
        reject(asset_errors(ended))
    return ended


def _not_following_the_market(step: Step) -> Iterator[Finding]:
    if step.inputs[LiabilityTotals].select(has_assets.any()).item():
        yield Finding.of("preview/stated-assets")
    if step.inputs[Reserves].select(pl.coalesce("fund_balance", "effective_rate").is_not_null().any()).item():
        yield Finding.of("preview/stated-reserves")


def _not_frozen(first: Step, today: Step) -> Iterator[Finding]:
    """Opening layers fix the first year's frozen liability, so a change then cannot move it as it should."""
    if first.policy.cost_method != "frozen_entry_age":
        return

    def liability(step: Step) -> float:
        """At the rate before, since a new assumed return does join the frozen liability."""
        before = step.rate_before().item()
        rows = liabilities_at(step, before) if step.rate_after != before else None
        rows = step.results[Liabilities] if rows is None else rows
        for model_rows in (first.inputs[OpeningLayers], first.results[NormalCostBuildup]):
            rows = rows.join(model_rows, on=ACCOUNT, how="semi")
        return float(rows["accrued_liability"].sum())

    if abs(change := liability(first) - liability(today)) > 1:
        yield Finding.of("preview/change-not-frozen", year=first.year, amount=change)


def _by_full_key(settings: Mapping[str, Any]) -> dict[str, Any]:
    """`assumed_return` is short for its key in [assumptions]."""
    full = {ASSUMED_RETURN if key == "assumed_return" else key: value for key, value in settings.items()}
    if len(full) < len(settings):
        raise Refusal.of("preview/repeated-key", f"--set {ASSUMED_RETURN}")
    return full


def _other_plan(
    folder: PlanFolder, settings: dict[str, Any], from_year: int | None
) -> tuple[PlanFolder, float | None]:
    """The plan under the other settings, and any assumed return among them."""
    reject(
        Finding.of("preview/key-identifies-the-plan", f"--set {key}")
        for key in settings
        if key in ("plan", "plan.id", "plan.first_year")
    )
    rest = {key: value for key, value in settings.items() if key != ASSUMED_RETURN}
    try:
        rate = None
        if ASSUMED_RETURN in settings:
            rate = Assumptions.model_validate({"assumed_return": settings[ASSUMED_RETURN]}).assumed_return
        return folder.under(folder.file.with_settings(rest, from_year)), rate
    except ValidationError as error:
        raise Refusal(replace(errors_of(error, Assumptions)[0], place=f"--set, {ASSUMED_RETURN}")) from None
    except Refusal as refusal:
        errors = (replace(f, place=f.place.replace("plan.toml", "--set", 1)) for f in refusal.faults)
        raise Refusal(*errors) from None


def _compute(step: Step, valued_at: float) -> list[Finding]:
    _reject_estimated_parent(step)
    return run_trial(step, [stage for stage in stages_for(step.policy) if stage not in _SKIPPED], valued_at)
