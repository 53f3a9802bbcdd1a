"""The rate had a rule been followed in every year: the plan's own rule, and any that it is compared with."""

import polars as pl

from schemas.errors import Refusal
from schemas.policy.rates import OWN_RULE, ReturnRule
from schemas.results.rates import BacktestTests, ComparedRules, RateBacktest, TargetReturns
from transforms.assumed_return.rules import added_liability, answers, recommend
from transforms.assumed_return.target import target_return
from transforms.decimals import exact
from transforms.step import Step


def backtest(step: Step, year: pl.DataFrame) -> None:
    """Apply each rule to its own rate of last year, and to the returns as they were recorded."""
    rule = step.policy.return_rule
    assert rule
    step.put(RateBacktest, _follow(step, year, OWN_RULE, rule, step.last(RateBacktest)))
    for name, other in rule.compare.items():
        figures = year
        if other.horizons:
            target = target_return(step.results[TargetReturns], other.horizons)
            if target is None:
                place = f"plan.toml, return_rule.compare.{name}.horizons"
                raise Refusal.of("survey/compared-rule-has-no-target", place, year=step.year)
            figures = year.with_columns(target_return=target)
        last = step.last(ComparedRules).filter(rule=name)
        followed = _follow(step, figures, name, rule.model_copy(update={"kind": other.kind}), last)
        step.add(ComparedRules, followed)


def _follow(step: Step, year: pl.DataFrame, name: str, rule: ReturnRule, last: pl.DataFrame) -> pl.DataFrame:
    rule_rate = pl.lit(last["rule_rate"].item()) if last.height else pl.col("rate_before")
    if rule.kind == "dedicated_gains":
        year = year.with_columns(
            pl.col("gain") + (pl.col("rate_before") - rule_rate) * pl.col("invested"),
            pl.col("accrued_liability") + added_liability(rule_rate),
        )
    elif rule.kind == "regular_interest" and step.policy.assumptions.long_term_return is None:
        year = year.with_columns(long_term_return=rule_rate)
    year = recommend(year.with_columns(rate_before=rule_rate), rule).with_columns(
        rule=pl.lit(name),
        rule_rate_before="rate_before",
        rule_rate=pl.coalesce("recommended_rate", "rate_before"),
        adopted_rate="rate_after",
    )
    step.add(BacktestTests, answers(year, rule))
    return year.with_columns(difference=exact(pl.col("rule_rate") - pl.col("adopted_rate")))
