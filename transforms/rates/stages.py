"""The stages that set the assumed return, and those that price a change in it."""

from collections.abc import Callable, Iterator

import polars as pl

from schemas.errors import Fault
from schemas.formats import percent
from schemas.inputs.assets import Returns
from schemas.inputs.decisions import Decisions
from schemas.inputs.survey import Allocation, AnnuityRates, Cmam, Correlations, SimulatedReturns
from schemas.policy import Policy
from schemas.results.assets import Assets
from schemas.results.rates import RateBacktest, RateDecisions, RateTests
from schemas.table import PATH
from transforms.assets.market import newest
from transforms.decimals import exact
from transforms.faults import at_rows
from transforms.rates import cost, survey
from transforms.rates.actual import market_return_for
from transforms.rates.decision import decide, decision_faults
from transforms.rates.dedicated import recognize_at_once, with_dedicated_gain
from transforms.rates.figures import figure_faults, gather, year_figures
from transforms.rates.following import follow
from transforms.rates.rules import added_liability, answers, recommend
from transforms.step import Stage, Step


def _rule_is(*kinds: str) -> Callable[[Policy], bool]:
    return lambda policy: policy.return_rule is not None and policy.return_rule.kind in kinds


def _has_survey(policy: Policy) -> bool:
    return policy.target_return is not None


def _decide(step: Step) -> None:
    rule, year = step.policy.return_rule, year_figures(step)
    year = decide(step, recommend(year, rule) if rule else year)
    if rule and PATH not in year.columns:
        step.put(RateTests, answers(year, rule))
        _backtest(step, year)
    if rule and rule.kind == "dedicated_gains":
        year = with_dedicated_gain(year, rule)
        if (year["dedicated_gain"] > 0).any():
            recognize_at_once(step, year)
    step.put(RateDecisions, year)
    if year["decision"][0] == "lapsed":
        vote = year.row(0, named=True)
        step.notice(
            "assumed return",
            f"The Board's decision for {percent(vote['board_rate'])} has lapsed: market value has moved "
            f"{percent(vote['market_change'], sign=True)} since it voted, and it allowed "
            f"{percent(vote['tolerance'])}. The rate stays {percent(vote['rate_before'])} until it decides "
            "again.",
        )


def _backtest(step: Step, year: pl.DataFrame) -> None:
    """Apply the rule to its own rate of last year, and to the returns as they were recorded."""
    rule, last = step.policy.return_rule, step.last(RateBacktest)
    assert rule
    own = pl.lit(last["rule_rate"].item()) if last.height else pl.col("rate_before")
    if rule.kind == "dedicated_gains":
        year = year.with_columns(
            pl.col("gain") + (pl.col("rate_before") - own) * pl.col("invested"),
            pl.col("accrued_liability") + added_liability(own),
        )
    elif rule.kind == "regular_interest" and step.policy.assumptions.long_term_return is None:
        year = year.with_columns(long_term_return=own)
    year = recommend(year.with_columns(rate_before=own), rule).with_columns(
        rule_rate_before="rate_before",
        rule_rate=pl.coalesce("recommended_rate", "rate_before"),
        adopted_rate="rate_after",
    )
    step.put(RateBacktest, year.with_columns(difference=exact(pl.col("rule_rate") - pl.col("adopted_rate"))))


def _return_faults(step: Step) -> Iterator[Fault]:
    if not step.policy.smooths:
        yield from at_rows(
            newest(step.inputs[Returns]).slice(1),
            "fund",
            "without [assets] there are no dollars to weight several funds' returns by",
            "Give one row for the whole plan, or add [assets].",
        )


def _break_even(step: Step) -> None:
    rule, decided = step.policy.return_rule, step.results[RateDecisions]
    assert rule
    wanted = decided.select(exact(pl.col("rate_before") + rule.margin)).item()
    if rule.measure == "smoothed":
        wanted = market_return_for(step, wanted) if Assets in step.results else None
    step.put(RateDecisions, decided.with_columns(break_even_return=wanted))
    if decided["actual_return"].item() is None:
        message = f"`returns` has no {rule.measure}_return, so the rule recommends nothing."
        step.notice("assumed return", message)


DECIDING = (
    Stage(
        "Target return",
        survey.read_survey,
        applies=_has_survey,
        reads=(Cmam, Allocation, Correlations, SimulatedReturns),
        needs=(Cmam,),
        faults=survey.survey_faults,
    ),
    Stage(
        "Liability for the rule", gather, _rule_is("dedicated_gains"), faults=figure_faults, projected=True
    ),
    Stage(
        "Parts of regular interest",
        gather,
        applies=_rule_is("regular_interest"),
        reads=(AnnuityRates, Returns),
        needs=(AnnuityRates,),
        faults=figure_faults,
        projected=True,
    ),
    Stage(
        "Decide the rate",
        _decide,
        applies=lambda policy: True,
        reads=(Decisions,),
        faults=decision_faults,
        projected=True,
    ),
    Stage(
        "Break-even return",
        _break_even,
        applies=_rule_is("two_test", "three_test", "thresholds", "dedicated_gains"),
        reads=(Returns,),
        needs=(Returns,),
        faults=_return_faults,
    ),
)

STAGES = (
    *DECIDING,
    Stage("Chance of the rate", survey.weigh_rates, applies=_has_survey),
    Stage("Following rates", follow, applies=lambda policy: bool(policy.following_rates)),
)

COST_STAGES = (Stage("Cost of the rate", cost.price_change, lambda policy: policy.amortization is not None),)
