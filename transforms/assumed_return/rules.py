"""The rules that recommend an assumed return.

They work on a frame with a row for each path: `rate_before`, `actual_return` and `target_return`, and for
`dedicated_gains` and `regular_interest` the columns of `transforms.assumed_return.figures`.
"""

from dataclasses import dataclass
from typing import Literal

import polars as pl

from schemas.formats import percent
from schemas.policy.rates import ReturnRule
from transforms.decimals import above, at_least, exact, nearest
from transforms.repricing.sensitivity import POINT, rate_factor

actual, assumed, target = pl.col("actual_return"), pl.col("rate_before"), pl.col("target_return")
liability, sensitivity = pl.col("accrued_liability"), pl.col("liability_sensitivity")


@dataclass(frozen=True)
class RuleTest:
    """One question that a rule asks."""

    direction: Literal["cut", "raise"]
    question: str
    figure: pl.Expr
    comparison: Literal[">", ">=", "<"]
    threshold: pl.Expr
    unit: Literal["rate", "dollars"] = "rate"

    @property
    def passed(self) -> pl.Expr:
        if self.comparison == "<":
            return above(self.threshold, self.figure)
        return (above if self.comparison == ">" else at_least)(self.figure, self.threshold)


def recommend(year: pl.DataFrame, rule: ReturnRule) -> pl.DataFrame:
    """Add `recommended_rate`. It is null where the rule tests an actual return and there is none."""
    if rule.kind == "regular_interest":
        rate = _regular_interest(rule)
    else:
        change = {"thresholds": _threshold_cut, "dedicated_gains": _affordable_cut}.get(rule.kind, _one_step)
        rate = pl.when(actual.is_not_null()).then(assumed + change(rule))
    floor = 0.0 if rule.floor is None and rule.kind == "dedicated_gains" else rule.floor
    if floor is not None:
        # A rate that is already below the floor stays there: the floor itself raises nothing.
        rate = rate.clip(assumed.clip(upper_bound=floor))
    return year.with_columns(recommended_rate=exact(rate))


def _step_tests(rule: ReturnRule) -> list[RuleTest]:
    earned, margin = f"The {rule.measure} return", pl.lit(rule.margin)
    cut = [
        RuleTest("cut", f"{earned} is above the assumed return", actual, ">", assumed),
        RuleTest("cut", "The assumed return is above the target", assumed, ">", target),
    ]
    rise = [
        RuleTest("raise", f"{earned} is below the assumed return", actual, "<", assumed),
        RuleTest("raise", "The assumed return is below the target", assumed, "<", target),
    ]
    if rule.kind == "three_test" and rule.third_test == "actual":
        question = f"{earned} is above the assumed return by at least the margin"
        cut.append(RuleTest("cut", question, actual - assumed, ">=", margin))
    elif rule.kind == "three_test":
        question = "The assumed return is further than the margin from the target"
        cut.append(RuleTest("cut", question, (assumed - target).abs(), ">", margin))
        rise.append(RuleTest("raise", question, (assumed - target).abs(), ">", margin))
    return cut + rise


def _one_step(rule: ReturnRule) -> pl.Expr:
    """Cut or raise by a step, when every test for that direction is passed."""
    cut, rise = (
        pl.all_horizontal(test.passed for test in _step_tests(rule) if test.direction == direction)
        for direction in ("cut", "raise")
    )
    return (rise.cast(pl.Int8) - cut.cast(pl.Int8)) * rule.step


def _threshold_tests(rule: ReturnRule) -> list[tuple[RuleTest, float]]:
    question = f"The {rule.measure} return's excess over the assumed return reaches the line for a cut of"
    return [
        (
            RuleTest("cut", f"{question} {percent(line.cut)}", actual - assumed, ">=", pl.lit(line.excess)),
            line.cut,
        )
        for line in sorted(rule.thresholds, key=lambda line: line.excess)
    ]


def _threshold_cut(rule: ReturnRule) -> pl.Expr:
    """The largest cut whose excess is reached."""
    return -pl.max_horizontal(test.passed.cast(pl.Int8) * cut for test, cut in _threshold_tests(rule))


def spare_gain(rule: ReturnRule) -> pl.Expr:
    """The year's investment gain, less the margin on what was invested, and not below 0."""
    return (pl.col("gain") - rule.margin * pl.col("invested")).clip(0)


def added_liability(rate: pl.Expr) -> pl.Expr:
    return liability * (rate_factor(sensitivity, assumed, rate) - 1)


def _affordable_cut(rule: ReturnRule) -> pl.Expr:
    """The most whole steps for which liability × ((1 + sensitivity)^points − 1) ≤ the spare gain."""
    points = (spare_gain(rule) / liability).log1p() / sensitivity.log1p()
    steps = (points * POINT / rule.step).round(9).floor()
    return pl.when(liability > 0, sensitivity > 0).then(-steps * rule.step).otherwise(0.0)


def _regular_interest(rule: ReturnRule) -> pl.Expr:
    """retiree share × annuity rate + active share × long-term return − expenses as a share of assets."""
    retired = pl.col("retiree_share")
    rate = retired * pl.col("annuity_rate") + (1 - retired) * pl.col("long_term_return")
    rate -= pl.col("expense_share")
    return nearest(rate, rule.round_to) if rule.round_to else rate


def _tests(rule: ReturnRule) -> list[RuleTest]:
    if rule.tests_target:
        tests = _step_tests(rule)
    elif rule.kind == "thresholds":
        tests = [test for test, _ in _threshold_tests(rule)]
    elif rule.kind == "dedicated_gains":
        gain, spare, cut = pl.col("gain"), spare_gain(rule), pl.col("recommended_rate")
        margin, covers = rule.margin * pl.col("invested"), "The gain above the margin covers the liability of"
        one_step, one_more = added_liability(assumed - rule.step), added_liability(cut - rule.step)
        tests = [
            RuleTest("cut", "The investment gain is above the margin", gain, ">", margin, "dollars"),
            RuleTest("cut", f"{covers} one step", spare, ">=", one_step, "dollars"),
            RuleTest("cut", f"{covers} a step more than is recommended", spare, ">=", one_more, "dollars"),
        ]
    else:
        formula = _regular_interest(rule)
        tests = [
            RuleTest("cut", "The formula's rate is below the assumed return", formula, "<", assumed),
            RuleTest("raise", "The formula's rate is above the assumed return", formula, ">", assumed),
        ]
    if rule.floor is not None:
        tests.append(
            RuleTest("cut", "The assumed return is above the floor", assumed, ">", pl.lit(rule.floor))
        )
    return sorted(tests, key=lambda test: test.direction)


def answers(year: pl.DataFrame, rule: ReturnRule) -> pl.DataFrame:
    """A row for each test of a year that has its recommendation."""
    return pl.concat(
        year.with_columns(
            line=line,
            direction=pl.lit(test.direction),
            question=pl.lit(test.question),
            figure=exact(test.figure),
            comparison=pl.lit(test.comparison),
            threshold=exact(test.threshold),
            unit=pl.lit(test.unit),
            passed=test.passed,
        )
        for line, test in enumerate(_tests(rule), 1)
    ).drop_nulls("recommended_rate")
