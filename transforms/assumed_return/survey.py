"""The stages that read the capital-market survey, and what must be true of it first."""

from collections.abc import Iterator

import polars as pl

from schemas.errors import Fault
from schemas.formats import percent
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
from transforms.assumed_return.confidence import chances, confidence, percentiles
from transforms.assumed_return.target import FORECAST, volatility
from transforms.decimals import at_least
from transforms.row_findings import at_rows, listed
from transforms.step import Step

# Weights and correlations are printed rounded.
_WEIGHTS_WITHIN = 0.0005
_MIRROR_WITHIN = 0.0051


def _survey(step: Step) -> pl.DataFrame:
    assert step.policy.target_return
    firms = step.policy.target_return.firms
    return step.inputs[Cmam].filter(pl.col("firm").is_in(firms)) if firms else step.inputs[Cmam]


def survey_faults(step: Step) -> Iterator[Fault]:
    policy, cmam = step.policy.target_return, _survey(step)
    assert policy
    place = step.inputs[Cmam]["source_file"][0] or "inputs/cmam"
    for firm in sorted(set(policy.firms or []) - set(cmam["firm"])):
        remedy = f"Use one of {listed(step.inputs[Cmam]['firm'])}, or amend the list from that year."
        yield Fault("plan.toml, target_return.firms", f"{step.year} has no forecast by {firm}", remedy)
    for horizon in sorted(set(policy.horizons) - set(cmam["horizon"])):
        remedy = "Add it, or change horizons in [target_return]."
        yield Fault(place, f"{step.year} has no forecast at the {horizon}-year horizon", remedy)
    if step.policy.assumptions.inflation is None:
        yield from at_rows(
            cmam.drop_nulls("inflation").head(1),
            "inflation",
            "a firm's inflation is replaced by the plan's, and the plan has none",
            "Add inflation to [assumptions], or leave this column blank.",
        )
    if (rule := step.policy.return_rule) and rule.tests_target:
        compound = pl.coalesce("geometric_return", "volatility").is_not_null()
        tested = cmam.filter(pl.col("horizon").is_in(policy.horizons))
        yield from at_rows(
            tested.filter(~compound.any().over("horizon")).unique("horizon", maintain_order=True),
            "volatility",
            "without volatilities there is no compound return at {horizon} years for the rule to test",
            "Give each class's volatility, or the portfolio's geometric_return.",
        )
    by_class = cmam.drop_nulls("asset_class")
    if by_class.height:
        found = list(_class_faults(step, by_class, place))
        yield from found or _correlation_faults(step, target.held_classes(by_class, step.inputs[Allocation]))


def _class_faults(step: Step, by_class: pl.DataFrame, place: str) -> Iterator[Fault]:
    allocation = step.inputs[Allocation]
    if allocation.is_empty():
        cause = f"`cmam` gives returns by asset class, and there are no weights for {step.year}"
        yield Fault("inputs/allocation.csv", cause, "Add asset_class and weight for each class.")
        return
    total = float(allocation["weight"].sum())
    if round(abs(total - 1), 12) > _WEIGHTS_WITHIN:
        cause = f"the weights for {step.year} add up to {percent(total)}"
        remedy = "Make them add up to 100%. Give any borrowing as a negative weight."
        yield Fault(allocation["source_file"][0] or "inputs/allocation", cause, remedy, column="weight")
    held = set(allocation.filter(pl.col("weight") != 0)["asset_class"])
    for (firm, horizon), rows in by_class.group_by(FORECAST, maintain_order=True):
        for name in sorted(held - set(rows["asset_class"])):
            guess = nearest_name(name, sorted(set(rows["asset_class"]) - held))
            remedy = f"If {guess} is that class, give it one name in both." if guess else "Add the row."
            cause = f"{firm}'s {horizon}-year forecast for {step.year} lacks {name}, which `allocation` holds"
            yield Fault(place, cause, remedy)
    yield from at_rows(
        target.held_classes(by_class, allocation).filter(
            volatility.is_null() & volatility.is_not_null().any().over(FORECAST)
        ),
        "volatility",
        "{firm}'s other classes have a volatility",
        "Give it for every class, or for none.",
    )


def _correlation_faults(step: Step, classes: pl.DataFrame) -> Iterator[Fault]:
    cells, value = step.inputs[Correlations], pl.col("correlation")
    pairs = target.class_pairs(classes, cells)
    unknown = pairs.filter(value.is_null(), pl.col("asset_class") < pl.col("other_class"))
    if cells.is_empty():
        if unknown.height:
            cause = f"`cmam` gives volatilities by asset class, and {step.year} has no correlations"
            yield Fault("inputs/correlations.csv", cause, "Add asset_class, then a column for each class.")
        return
    place = cells["source_file"][0] or "inputs/correlations"
    for (matrix,), rows in unknown.group_by("matrix", maintain_order=True):
        names = listed(rows.select(pl.format("{} with {}", "asset_class", "other_class")).to_series(), 3)
        whose = f"{matrix}'s matrix" if matrix else f"the matrix for {listed(rows['firm'])}"
        yield Fault(place, f"{whose} in {step.year} lacks {names}", "Name the classes as `cmam` does.")
    yield from at_rows(
        cells.filter(pl.col("asset_class") == pl.col("other_class"), value != 1),
        "correlation",
        "{asset_class}'s correlation with itself is not 1",
        "Check that the columns have not slipped.",
    )
    mirror = cells.select("firm", asset_class="other_class", other_class="asset_class", mirror=value)
    both = cells.join(mirror, on=["firm", "asset_class", "other_class"], nulls_equal=True)
    yield from at_rows(
        both.filter((value - pl.col("mirror")).abs() > _MIRROR_WITHIN, pl.col("mirror") < value),
        "correlation",
        "{asset_class} with {other_class} differs from {other_class} with {asset_class}, which is {mirror}",
        "Correct one of the two.",
    )
    variances = pairs.group_by(FORECAST, maintain_order=True).agg(pl.col("covariance").sum())
    if len(firms := variances.filter(pl.col("covariance") < -1e-12)["firm"]) and unknown.is_empty():
        cause = f"these cannot all be true: they give the portfolio a negative variance for {listed(firms)}"
        yield Fault(place, cause, "Check their signs.")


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
        step.warn("survey", f"With no volatilities, left out of the compound return: {listed(left_out)}.")


def weigh_rates(step: Step) -> None:
    """The chance of earning each of the year's rates, and whether the Board's minimum is met."""
    assert step.policy.target_return
    minimum = step.policy.target_return.minimum_confidence
    firms, simulated = step.results[FirmReturns], step.inputs[SimulatedReturns]
    rates = step.decision.select("rate_before", "recommended_rate", "rate_after").to_dicts()[0]
    rates["long_term_return"] = step.policy.assumptions.long_term_return
    table = pl.concat(
        chances(firms, simulated, rate).with_columns(rate_name=pl.lit(name), rate=pl.lit(rate))
        for name, rate in rates.items()
        if rate is not None
    )
    if minimum:
        # Beyond a simulated table's ends the chance is unknown, but its side of the minimum may not be.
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
    board = f"the Board's minimum of {percent(minimum, 0)}"
    if tested.is_empty():
        step.warn("survey", f"Without volatilities or `simulated_returns`, {board} cannot be tested.")
    for horizon, rate, chance in tested.filter(~pl.col("meets_minimum"))["horizon", "rate", "chance"].rows():
        figure = "" if chance is None else f"{percent(chance, 1)}, "
        message = f"The chance of earning {percent(rate)} over {horizon} years is {figure}below {board}."
        step.warn("survey", message)
