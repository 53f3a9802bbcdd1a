"""The stages that set the assumed return."""

from collections.abc import Callable, Iterator

import polars as pl

from schemas.findings import Finding
from schemas.inputs.assets import Returns
from schemas.inputs.census import Census
from schemas.inputs.decisions import Decisions
from schemas.inputs.decrements import DecrementRates
from schemas.inputs.layers import Elections
from schemas.inputs.liabilities import LiabilityTotals
from schemas.inputs.survey import Allocation, AnnuityRates, Cmam, Correlations, SimulatedReturns
from schemas.policy import Policy
from schemas.results.assets import AssetRecognition, Assets
from schemas.results.funding import RateGroups
from schemas.results.liabilities import Liabilities, LiabilitySensitivities
from schemas.results.rates import (
    BacktestTests,
    BuildingBlocks,
    ComparedRules,
    FirmReturns,
    FollowingRates,
    RateBacktest,
    RateDecisions,
    RateTests,
    ReturnChances,
    ReturnPercentiles,
    RuleFigures,
    TargetReturns,
)
from schemas.results.working import (
    BreakEven,
    DecidedRate,
    FreeCut,
    InterestParts,
    KnownRuleFigures,
    SmoothedAssets,
    SmoothedRecognition,
)
from schemas.table import PATH
from transforms.assets.dating import DATED_BY
from transforms.assets.market import newest
from transforms.assets.stage import SMOOTHED_FROM, SMOOTHED_FROM_EARLIER
from transforms.assumed_return import survey
from transforms.assumed_return.actual import market_return_for
from transforms.assumed_return.backtest import backtest
from transforms.assumed_return.decision import decide, decision_errors
from transforms.assumed_return.dedicated import book_assets, with_dedicated_gain
from transforms.assumed_return.figures import (
    gather,
    interest_errors,
    interest_parts,
    liability_errors,
    year_figures,
)
from transforms.assumed_return.following import follow
from transforms.assumed_return.rules import answers, recommend
from transforms.decimals import exact
from transforms.row_findings import in_rows
from transforms.stage import Stage
from transforms.step import Step


def _rule_is(*kinds: str) -> Callable[[Policy], bool]:
    return lambda policy: policy.return_rule is not None and policy.return_rule.kind in kinds


def _has_survey(policy: Policy) -> bool:
    return policy.target_return is not None


def _decide(step: Step) -> None:
    rule, year = step.policy.return_rule, year_figures(step)
    year = decide(step, recommend(year, rule) if rule else year)
    if rule and PATH not in year.columns:
        step.put(RateTests, answers(year, rule))
        backtest(step, year)
    if rule and rule.kind == "dedicated_gains":
        year = with_dedicated_gain(year, rule)
    step.put(DecidedRate, year)
    if PATH not in year.columns and year["decision"][0] == "lapsed":
        vote = year.select("board_rate", "market_change", "tolerance", "rate_before").row(0, named=True)
        step.report("assumed-return/decision-lapsed", **vote)


def _return_errors(step: Step) -> Iterator[Finding]:
    if not step.policy.smooths:
        yield from in_rows(
            "assumed-return/several-funds-need-assets", newest(step.inputs[Returns]).slice(1), "fund"
        )


def _break_even(step: Step) -> None:
    rule, decided = step.policy.return_rule, step.decision
    assert rule
    wanted = decided.select(exact(pl.col("rate_before") + rule.margin)).item()
    if rule.measure == "smoothed":
        wanted = market_return_for(step, wanted) if Assets in step.results else None
    step.put(BreakEven, pl.DataFrame({"break_even_return": [wanted]}))
    if decided["actual_return"].item() is None:
        step.report("assumed-return/no-actual-return", measure=rule.measure)


def _record_decision(step: Step) -> None:
    decision = step.results[DecidedRate]
    for model in (BreakEven, FreeCut):
        if model in step.results:
            decision = decision.with_columns(step.results[model])
    step.put(RateDecisions, decision)


DECIDING = (
    Stage(
        "Parts of regular interest",
        interest_parts,
        _rule_is("regular_interest"),
        inputs=(AnnuityRates, Returns),
        needs=(AnnuityRates,),
        optional=(Census, DecrementRates, SmoothedAssets, KnownRuleFigures),
        last_year=(RateDecisions, RuleFigures),
        writes=(InterestParts,),
        errors=interest_errors,
        projected=True,
    ),
    Stage(
        "Figures for the rule",
        gather,
        _rule_is("dedicated_gains", "regular_interest"),
        optional=(
            Census,
            DecrementRates,
            Decisions,
            Elections,
            LiabilityTotals,
            SmoothedAssets,
            InterestParts,
            KnownRuleFigures,
        ),
        last_year=(RateDecisions, Liabilities, LiabilitySensitivities, RateGroups),
        writes=(RuleFigures,),
        errors=liability_errors,
        projected=True,
    ),
    Stage(
        "Decide the rate",
        _decide,
        inputs=(Decisions,),
        optional=(*DATED_BY, Returns, SmoothedAssets, TargetReturns, RuleFigures),
        last_year=(*DATED_BY, Returns, RateDecisions, RateBacktest, ComparedRules),
        writes=(DecidedRate, RateTests, RateBacktest, ComparedRules, BacktestTests),
        errors=decision_errors,
        projected=True,
    ),
    Stage(
        "Book the assets",
        book_assets,
        lambda policy: policy.smooths,
        reads=(SmoothedAssets, SmoothedRecognition, DecidedRate),
        optional=SMOOTHED_FROM,
        last_year=SMOOTHED_FROM_EARLIER,
        writes=(Assets, AssetRecognition),
        projected=True,
    ),
)
"""From the smoothed assets to the rate, and to the assets as they are booked."""

STAGES = (
    Stage(
        "Target return",
        survey.read_survey,
        _has_survey,
        inputs=(Cmam, Allocation, Correlations, SimulatedReturns),
        needs=(Cmam,),
        writes=(FirmReturns, TargetReturns, BuildingBlocks, ReturnPercentiles),
        errors=survey.survey_errors,
    ),
    *DECIDING,
    Stage(
        "Break-even return",
        _break_even,
        _rule_is("two_test", "three_test", "thresholds", "dedicated_gains"),
        inputs=(Returns,),
        needs=(Returns,),
        reads=(DecidedRate,),
        optional=(*SMOOTHED_FROM, Assets),
        last_year=SMOOTHED_FROM_EARLIER,
        writes=(BreakEven,),
        errors=_return_errors,
    ),
    Stage(
        "Probability of the rate",
        survey.weigh_rates,
        _has_survey,
        reads=(FirmReturns, DecidedRate),
        optional=(SimulatedReturns,),
        writes=(ReturnChances,),
    ),
    Stage(
        "Following rates",
        follow,
        lambda policy: bool(policy.following_rates),
        reads=(DecidedRate,),
        last_year=(FollowingRates,),
        writes=(FollowingRates,),
    ),
    Stage(
        "Record the decision",
        _record_decision,
        reads=(DecidedRate,),
        optional=(BreakEven, FreeCut),
        writes=(RateDecisions,),
        projected=True,
    ),
)
