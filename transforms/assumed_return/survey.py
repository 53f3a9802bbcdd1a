"""The stages that read the capital-market survey, and what must be true of it first."""

from collections.abc import Iterator

import polars as pl

from schemas.findings import Finding
from schemas.inputs.survey import Allocation, Cmam, Correlations, SimulatedReturns
from schemas.names import nearest_name
from schemas.results.rates import (
    BuildingBlocks,
    FirmReturns,
    ReturnChances,
    ReturnPercentiles,
    TargetReturns,
)
from transforms.assumed_return import target
from transforms.assumed_return.confidence import confidence, percentiles, probabilities
from transforms.assumed_return.target import FORECAST, volatility
from transforms.decimals import at_least
from transforms.row_findings import in_rows
from transforms.step import Step

# Weights and correlations are printed rounded.
_WEIGHTS_WITHIN = 0.0005
_MIRROR_WITHIN = 0.0051


def _survey(step: Step) -> pl.DataFrame:
    assert step.policy.target_return
    firms = step.policy.target_return.firms
    return step.inputs[Cmam].filter(pl.col("firm").is_in(firms)) if firms else step.inputs[Cmam]


def survey_errors(step: Step) -> Iterator[Finding]:
    policy, cmam = step.policy.target_return, _survey(step)
    assert policy
    place = step.inputs[Cmam]["source_file"][0] or "inputs/cmam"
    for firm in sorted(set(policy.firms or []) - set(cmam["firm"])):
        firms, key = step.inputs[Cmam]["firm"], "plan.toml, target_return.firms"
        yield Finding.of("survey/unknown-firm", key, year=step.year, firm=firm, firms=firms)
    for horizon in sorted(set(policy.horizons) - set(cmam["horizon"])):
        yield Finding.of("survey/horizon-missing", place, year=step.year, horizon=horizon)
    if step.policy.assumptions.inflation is None:
        yield from in_rows("survey/plan-has-no-inflation", cmam.drop_nulls("inflation").head(1), "inflation")
    if (rule := step.policy.return_rule) and rule.tests_target:
        compound = pl.coalesce("geometric_return", "volatility").is_not_null()
        tested = cmam.filter(pl.col("horizon").is_in(policy.horizons))
        lacking = tested.filter(~compound.any().over("horizon")).unique("horizon", maintain_order=True)
        yield from in_rows("survey/no-compound-return", lacking, "volatility")
    by_class = cmam.drop_nulls("asset_class")
    if by_class.height:
        found = list(_class_errors(step, by_class, place))
        yield from found or _correlation_errors(step, target.held_classes(by_class, step.inputs[Allocation]))


def _class_errors(step: Step, by_class: pl.DataFrame, place: str) -> Iterator[Finding]:
    allocation = step.inputs[Allocation]
    if allocation.is_empty():
        yield Finding.of("survey/no-allocation", "inputs/allocation.csv", year=step.year)
        return
    total = float(allocation["weight"].sum())
    if round(abs(total - 1), 12) > _WEIGHTS_WITHIN:
        file = allocation["source_file"][0] or "inputs/allocation"
        yield Finding.of("survey/weights-do-not-add-up", file, column="weight", year=step.year, total=total)
    held = set(allocation.filter(pl.col("weight") != 0)["asset_class"])
    for (firm, horizon), rows in by_class.group_by(FORECAST, maintain_order=True):
        forecast = {"firm": firm, "horizon": horizon, "year": step.year}
        for name in sorted(held - set(rows["asset_class"])):
            guess = nearest_name(name, sorted(set(rows["asset_class"]) - held))
            yield Finding.of("survey/asset-class-missing", place, asset_class=name, guess=guess, **forecast)
    lacking = volatility.is_null() & volatility.is_not_null().any().over(FORECAST)
    classes = target.held_classes(by_class, allocation)
    yield from in_rows("survey/volatility-missing", classes.filter(lacking), "volatility")


def _correlation_errors(step: Step, classes: pl.DataFrame) -> Iterator[Finding]:
    cells, value = step.inputs[Correlations], pl.col("correlation")
    pairs = target.class_pairs(classes, cells)
    unknown = pairs.filter(value.is_null(), pl.col("asset_class") < pl.col("other_class"))
    if cells.is_empty():
        if unknown.height:
            yield Finding.of("survey/no-correlations", "inputs/correlations.csv", year=step.year)
        return
    place = cells["source_file"][0] or "inputs/correlations"
    for (matrix,), rows in unknown.group_by("matrix", maintain_order=True):
        names = rows.select(pl.format("{} with {}", "asset_class", "other_class")).to_series()
        code = "survey/firm-correlation-missing" if matrix else "survey/correlation-missing"
        yield Finding.of(code, place, firms=rows["firm"], year=step.year, pairs=names)
    diagonal = cells.filter(pl.col("asset_class") == pl.col("other_class"))
    yield from in_rows("survey/diagonal-is-not-one", diagonal.filter(value != 1), "correlation")
    mirror = cells.select("firm", asset_class="other_class", other_class="asset_class", mirror=value)
    both = cells.join(mirror, on=["firm", "asset_class", "other_class"], nulls_equal=True)
    unequal = both.filter((value - pl.col("mirror")).abs() > _MIRROR_WITHIN, pl.col("mirror") < value)
    yield from in_rows("survey/correlations-not-symmetric", unequal, "correlation")
    variances = pairs.group_by(FORECAST, maintain_order=True).agg(pl.col("covariance").sum())
    if len(firms := variances.filter(pl.col("covariance") < -1e-12)["firm"]) and unknown.is_empty():
        yield Finding.of("survey/negative-variance", place, firms=firms)


def read_survey(step: Step) -> None:
    policy, inflation = step.policy.target_return, step.policy.assumptions.inflation
    assert policy
    cmam, allocation = _survey(step), step.inputs[Allocation]
    firms = target.firm_returns(cmam, allocation, step.inputs[Correlations], inflation)
    step.put(FirmReturns, firms)
    step.put(TargetReturns, target.horizon_returns(firms, inflation))
    step.put(BuildingBlocks, target.building_blocks(cmam, allocation, inflation))
    minimum = policy.minimum_confidence
    levels = sorted({*policy.confidence_levels, *([minimum] if minimum else [])})
    step.put(
        ReturnPercentiles,
        percentiles(firms, step.inputs[SimulatedReturns], levels).with_columns(
            real_return=target.real("nominal_return", inflation), is_minimum=confidence == (minimum or 0)
        ),
    )
    known = target.geometric.is_not_null()
    if len(left_out := firms.filter(~known & known.any().over("horizon"))["firm"]):
        step.report("survey/firms-left-out", firms=left_out)


def weigh_rates(step: Step) -> None:
    """The probability of earning each of the year's rates, and whether the Board's minimum is met."""
    assert step.policy.target_return
    minimum = step.policy.target_return.minimum_confidence
    firms, simulated = step.results[FirmReturns], step.inputs[SimulatedReturns]
    rates = step.decision.select("rate_before", "recommended_rate", "rate_after").to_dicts()[0]
    rates["long_term_return"] = step.policy.assumptions.long_term_return
    table = pl.concat(
        probabilities(firms, simulated, rate).with_columns(rate_name=pl.lit(name), rate=pl.lit(rate))
        for name, rate in rates.items()
        if rate is not None
    )
    if minimum:
        # Beyond a simulated table's ends the probability is unknown, but its side of the minimum may not be.
        rate, reached = pl.col("rate"), pl.col("nominal_return")
        ends = simulated.group_by("horizon").agg(
            met_up_to=reached.filter(confidence >= minimum).max(),
            missed_from=reached.filter(confidence <= minimum).min(),
        )
        beyond = (
            pl.when(rate <= pl.col("met_up_to")).then(True).when(rate > pl.col("missed_from")).then(False)
        )
        table = table.join(ends, on="horizon", how="left", maintain_order="left").with_columns(
            meets_minimum=pl.coalesce(at_least(pl.col("chance"), minimum), beyond)
        )
        _warn_below_minimum(step, table.filter(pl.col("rate_name") == "rate_after"), minimum)
    step.put(ReturnChances, table)


def _warn_below_minimum(step: Step, assumed: pl.DataFrame, minimum: float) -> None:
    assert step.policy.target_return
    counted = [*step.policy.target_return.horizons, *step.inputs[SimulatedReturns]["horizon"]]
    tested = assumed.filter(pl.col("horizon").is_in(counted)).drop_nulls("meets_minimum")
    if tested.is_empty():
        step.report("survey/minimum-not-tested", minimum=minimum)
    for horizon, rate, probability in tested.filter(meets_minimum=False)["horizon", "rate", "chance"].rows():
        code = "survey/rate-above-simulated-returns" if probability is None else "survey/below-minimum"
        step.report(code, horizon=horizon, rate=rate, probability=probability, minimum=minimum)
