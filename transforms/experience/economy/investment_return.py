"""The investment return: what was earned and what the survey expects, against the assumption."""

from math import expm1, log1p

import polars as pl

from schemas.formats import counted, percent, set_rate
from schemas.inputs.assets import Returns
from schemas.inputs.survey import SimulatedReturns
from schemas.results.assets import Assets
from schemas.results.history import PublishedValuations
from schemas.results.rates import FirmReturns, TargetReturns
from transforms.assets.market import newest
from transforms.assumed_return.actual import plan_return
from transforms.assumed_return.confidence import probabilities
from transforms.assumed_return.survey import read_survey
from transforms.assumed_return.target import target_return
from transforms.experience.economy.collected import Collected
from transforms.experience.economy.inflation import Prices
from transforms.experience.economy.means import (
    Estimate,
    compounded,
    period_label,
    periods_of,
    to_step,
    yearly_mean,
)
from transforms.experience.evidence import Evidence
from transforms.step import Step

RETURN = "investment_return"
_MEASURES = {"market": "Market return", "smoothed": "Smoothed return"}


def study_return(evidence: Evidence, prices: Prices, found: Collected) -> None:
    """Only the survey can change the assumption: ten years' mean return is uncertain by several points."""
    base, settings = evidence.base, evidence.settings.investment_return
    policy, long_term = base.policy, base.policy.assumptions.long_term_return
    assumed = base.rate_after if long_term is None else long_term
    _look_back(evidence, found)
    survey = _at_proposed_inflation(base, prices)
    horizons = policy.target_return.horizons if policy.target_return else []
    target = target_return(survey.results[TargetReturns], horizons) if horizons else None
    proposed, has_rule = settings.rate, policy.return_rule and long_term is None
    if target is None:
        found.needs(RETURN, "experience-economy/no-survey")
    else:
        moved = " at the proposed inflation" if survey is not base else ""
        found.conclude(RETURN, f"The survey's target return{moved} is {percent(target)}.", ())
        if (
            proposed is None
            and settings.propose
            and not has_rule
            and assumed - target > settings.tolerance + 1e-12
        ):
            proposed = to_step(target)
    proposed = None if proposed == assumed else proposed
    _look_ahead(survey, assumed, proposed, found)
    label = "The assumption" if target is None else "The survey's target, and the assumption"
    found.figure(RETURN, "assumption", label, target, assumed=assumed, proposed=proposed)
    if proposed is not None:
        why = "as requested" if settings.rate is not None else "to meet the survey's target"
        key, name = (
            ("assumed_return", "An assumed") if long_term is None else ("long_term_return", "A long-term")
        )
        words = f"{name} return of {set_rate(proposed)} in place of {set_rate(assumed)}"
        found.propose(RETURN, f"assumptions.{key}", proposed, f"{words}, {why}.")
        found.conclude(RETURN, f"{words} is proposed, {why}.")
    elif has_rule:
        found.conclude(RETURN, f"The assumed {set_rate(assumed)} is left to the plan's own rule.")
    elif RETURN in found.years:
        found.conclude(RETURN, f"The assumed {set_rate(assumed)} is kept.")
    if proposed is None and target is None and prices.change and prices.assumed is not None:
        real = {"before": assumed - prices.assumed, "after": assumed - prices.assumed - prices.change}
        found.note(RETURN, "experience-economy/real-return-moves", **real)
    if proposed is not None and policy.dividends:
        _warn_of_dividends(evidence, found)


def _warn_of_dividends(evidence: Evidence, found: Collected) -> None:
    """A `cola` that stands for dividends rests on the assumed return, but nothing ties the two together."""
    tiers, stated = evidence.base.policy.tiers, evidence.settings.cola.rates
    if held := [
        name for name, tier in tiers.items() if tier.cola and tier.cola.assumed and name not in stated
    ]:
        found.note(RETURN, "experience-economy/dividend-not-moved", tiers=found.named(", ".join(held)))


def _past_returns(base: Step) -> pl.DataFrame:
    """Each year's `market` and `smoothed` returns, with the one that was `assumed` during it."""
    published = base.results[PublishedValuations]
    during = dict(published.select(pl.col("valuation_year") + 1, "assumed_return").rows())
    rows: list[tuple[object, ...]] = [
        (year, market, smoothed, during.get(year), source)
        for year, market, smoothed, source in published.select(
            "valuation_year", "market_return", "smoothed_return", "source"
        ).rows()
    ]
    step: Step | None = base
    while step:
        if Assets in step.results and (assets := step.results[Assets]).height:
            earned = [plan_return(assets, measure)["actual_return"].first() for measure in _MEASURES]
        else:
            stated = newest(step.inputs[Returns])
            earned = [stated[f"{measure}_return"].first() for measure in _MEASURES]
        expected = step.last_policy.assumptions.long_term_return
        rows.append((step.year, *earned, expected or step.decision["rate_before"].item(), None))
        step = step.prior
    schema = {"year": pl.Int64, **dict.fromkeys([*_MEASURES, "assumed"], pl.Float64), "source": pl.String}
    return pl.DataFrame(rows, schema, orient="row").sort("year")


def _look_back(evidence: Evidence, found: Collected) -> None:
    past = _past_returns(evidence.base).filter(evidence.in_period(RETURN, pl.col("year")))
    assumed, sources = (dict(past.select("year", name).drop_nulls().rows()) for name in ("assumed", "source"))
    for measure, name in _MEASURES.items():
        earned = dict(past.select("year", measure).drop_nulls().rows())
        found.series(RETURN, f"{measure}_return", name, earned, assumed, sources=sources)
        for years in periods_of(list(earned)):
            mean = Estimate(compounded([earned[year] for year in years]))
            # Smoothed returns share their gains from year to year, so they have no interval.
            if measure == "market" and min(earned.values()) > -1:
                logs = yearly_mean([log1p(earned[year]) for year in years], evidence.settings.confidence)
                mean = Estimate(
                    mean.value, *(None if end is None else expm1(end) for end in (logs.low, logs.high))
                )
            expected = compounded([assumed[year] for year in years]) if assumed.keys() >= {*years} else None
            label = f"{name}, {period_label(years)}"
            found.figure(RETURN, f"{measure}_return", label, mean, years=len(years), assumed=expected)
        if earned and RETURN not in found.years:
            words = f"The {name.lower()} was {percent(mean.value)}{' a year' * (len(years) > 1)}"
            found.conclude(RETURN, f"{words} in {period_label(years)}.", earned)
    if RETURN not in found.years:
        found.needs(RETURN, "experience-economy/no-returns")


def _at_proposed_inflation(base: Step, prices: Prices) -> Step:
    """The returns of a firm that states its inflation are at the plan's, so they move with it."""
    if not prices.change or prices.assumed is None or not base.results[FirmReturns]["inflation"].count():
        return base
    assumptions = base.policy.assumptions.model_copy(update={"inflation": prices.assumed + prices.change})
    trial = base.trial(base.policy.model_copy(update={"assumptions": assumptions}))
    read_survey(trial)
    return trial


def _look_ahead(survey: Step, assumed: float, proposed: float | None, found: Collected) -> None:
    firms, simulated = survey.results[FirmReturns], survey.inputs[SimulatedReturns]
    stated = firms.with_columns(rate="geometric_return")
    found.forecasts(RETURN, stated, "forecast_return", assumed=assumed, proposed=proposed)
    now = dict(probabilities(firms, simulated, assumed).drop_nulls().rows())
    then = {} if proposed is None else dict(probabilities(firms, simulated, proposed).rows())
    for horizon, probability in now.items():
        label = f"Probability of earning the assumption over {counted(horizon, 'year')}"
        found.figure(
            RETURN, "probability", label, None, years=horizon, assumed=probability, proposed=then.get(horizon)
        )
    if now:
        words = f"The probability of earning {set_rate(assumed)} over {counted(max(now), 'year')}"
        found.conclude(RETURN, f"{words} is {percent(now[max(now)], 0)}.", ())
