"""The stage that sets our figures for the test lives beside the last actuary's."""

from collections.abc import Iterator
from typing import Any

import polars as pl

from schemas.fields import MAIN_FUND
from schemas.inputs.admission import RetireeCensus
from schemas.inputs.census import Census
from schemas.inputs.decrements import DecrementRates
from schemas.inputs.lives import CHOOSING, FIGURES, KINDS, GivenLives
from schemas.results.checks import Messages
from schemas.results.liabilities import MemberLiabilities
from schemas.results.lives import LifeComparisons
from schemas.results.working import DecidedRate
from transforms.liabilities.axes import LIABILITIES
from transforms.liabilities.basis import MOMENTS, bases_of
from transforms.liabilities.lives_errors import life_errors, unused_cells
from transforms.liabilities.lives_rows import chosen_rows, lives_of, valued_on_own_data
from transforms.liabilities.sample import sample_benefits
from transforms.liabilities.warnings import give_warnings
from transforms.stage import Stage
from transforms.step import Step

ROUNDING = 0.5
"""The last actuary's figures are often in whole dollars."""


def _compute(step: Step) -> None:
    if GivenLives not in step.inputs:
        return
    lives, own = lives_of(step), valued_on_own_data(step)
    ours = pl.DataFrame(
        [*_ours(step, lives.filter(~pl.col("is_own")), "census"), *_ours(own, lives.filter("is_own"), "own")],
        dict.fromkeys(("member_id", "benefit", "data"), pl.String) | dict.fromkeys(FIGURES, pl.Float64),
    ).with_columns(pl.col("normal_cost") * normal_cost_interest(step))
    life = ["member_id", "benefit"]
    theirs = step.inputs[GivenLives].select("member_id", *FIGURES, benefit="benefit_kind").with_row_index()
    rows = (
        theirs.unpivot(FIGURES, index=["index", *life], variable_name="figure", value_name="given")
        .drop_nulls("given")
        .join(
            ours.unpivot(FIGURES, index=[*life, "data"], variable_name="figure", value_name="computed"),
            on=[*life, "figure"],
            how="left",
            nulls_equal=True,
            maintain_order="left",
        )
        .sort(pl.col("index").min().over("member_id"), "index", maintain_order=True)
    )
    given, computed, tolerance = pl.col("given"), pl.col("computed"), step.policy.replication.tolerance
    rows = rows.with_columns(
        difference=pl.when(given != 0).then(computed / given - 1),
        tolerance=tolerance,
        within_tolerance=(computed - given).abs() <= pl.max_horizontal(tolerance * given.abs(), ROUNDING),
    )
    step.put(LifeComparisons, rows)
    _warn(step, own)
    if outside := (~rows["within_tolerance"]).sum():
        facts = {"figures": rows.height, "outside": outside, "several": outside > 1}
        step.report("test-lives/outside-tolerance", tolerance=tolerance, **facts)
    else:
        step.report("test-lives/within-tolerance", tolerance=tolerance)


def normal_cost_interest(step: Step) -> float:
    """What moves our normal cost to the day in the year on which the last actuary states it.

    As in the plan's comparison, ours is at any date that `contributions.normal_cost_at` gives it.
    """
    if (moment := step.policy.replication.normal_cost_at) is None:
        return 1.0
    basis = next(iter(bases_of(step.policy, step.inputs, step.year).values()))
    stated = step.policy.contributions_for(None).normal_cost_at
    return float((1 + step.rate_after) ** (MOMENTS[moment] - (MOMENTS[stated] if stated else basis.pay_at)))


def _ours(step: Step, lives: pl.DataFrame, data: str) -> Iterator[dict[str, Any]]:
    """Each life's figures for one member: for all benefits, and for each list of kinds that it asks for."""
    rows = chosen_rows(lives, step.results[MemberLiabilities])
    on_pay = pl.lit(1.0)
    if step.policy.replication.normal_cost_on == "covered":
        expected = pl.col("payroll")
        on_pay = pl.when(expected > 0).then(pl.col("covered_payroll") / expected).otherwise(1.0)
    rows = rows.with_columns(on_pay=on_pay)
    cost = pl.col("normal_cost") * pl.col("on_pay")
    wholes = rows.with_columns(cost).group_by("member_id").agg((pl.col(FIGURES) / pl.col("count")).sum())
    yield from wholes.with_columns(data=pl.lit(data)).iter_rows(named=True)
    for member_id, asked in lives.filter(pl.col("kinds").list.len() > 0)["member_id", "kinds"].rows():
        benefits = sample_benefits(step, member_id).with_columns(pl.col("fund").fill_null(MAIN_FUND))
        chosen = rows.filter(member_id=member_id).select(*CHOOSING, "on_pay")
        benefits = benefits.join(chosen, on=CHOOSING).with_columns(cost)
        for written, kinds in pl.DataFrame({"benefit_kind": asked}).with_columns(kinds=KINDS).rows():
            figures = benefits.filter(pl.col("benefit").is_in(kinds)).select(pl.sum(*LIABILITIES))
            yield {"member_id": member_id, "benefit": written, "data": data, **figures.row(0, named=True)}


def _warn(step: Step, own: Step) -> None:
    """Lives with their own data get the warnings that name a census's rows."""
    if Census not in own.inputs:
        return
    for finding in unused_cells(own):
        step.record(finding)
    give_warnings(own, bases_of(own.policy, own.inputs, own.year), own.results[MemberLiabilities]["age"])
    of_rows = pl.col("parameters").str.json_path_match("$.first_row").is_not_null()
    step.add(Messages, own.results[Messages].filter(of_rows))


STAGE = Stage(
    "Compare the test lives",
    _compute,
    lambda policy: policy.valuation is not None,
    inputs=(GivenLives, Census, DecrementRates),
    reads=(DecidedRate,),
    optional=(MemberLiabilities, RetireeCensus),
    writes=(LifeComparisons,),
    errors=life_errors,
)
