"""The figures that the gates test, each with the range in which it is believable."""

from datetime import date

import polars as pl

from schemas.formats import dollars, percent
from schemas.inputs.assets import Returns
from schemas.inputs.census import IN_PAYMENT, Census
from schemas.inputs.survey import Allocation
from schemas.policy.intake import Gates
from schemas.results.intake import WHOLE_PLAN
from transforms.assets.market import market_year, newest
from transforms.step import Step

_SCHEMA = pl.Schema(
    dict.fromkeys(("gate", "level", "subject"), pl.String())
    | dict.fromkeys(("last_year", "this_year", "lowest", "highest"), pl.Float64())
)


def gate_figures(step: Step) -> pl.DataFrame:
    """A row for each gate and subject that the year's inputs allow. No result is used."""
    gates = step.policy.gates
    frames = [_SCHEMA.to_frame()]
    if step.prior and Census in step.inputs and Census in step.prior.inputs:
        before = _totals(step.prior.inputs[Census], step.prior.valuation_date)
        frames += _census_figures(before, _totals(step.inputs[Census], step.valuation_date), gates)
    if Returns in step.inputs:
        frames.append(_return_figures(step, gates))
    if Allocation in step.inputs:
        weights = {"gate": "survey_weights", "level": "plan", "subject": WHOLE_PLAN}
        limits = {"lowest": 1 - gates.survey_weights, "highest": 1 + gates.survey_weights}
        frames.append(
            pl.DataFrame({**weights, **limits, "this_year": step.inputs[Allocation]["weight"].sum()})
        )
    return (
        pl.concat(frames, how="diagonal_relaxed")
        .filter(~pl.col("gate").is_in(gates.skip), pl.col("this_year").is_finite())
        # Without their binary noise, a figure that is exactly at its limit passes.
        .with_columns(pl.col(pl.Float64).round_sig_figs(11))
        .sort("gate", pl.col("level") != "plan", "subject")
    )


def _totals(census: pl.DataFrame, valuation_date: date) -> pl.DataFrame:
    """Counts and sums for each employer and for the plan. Cents add up exactly, in any order."""
    active, paid = pl.col("status") == "active", pl.col("status").is_in(IN_PAYMENT)

    def cents(name: str, who: pl.Expr) -> pl.Expr:
        return pl.when(who).then((pl.col(name) * 100).round().cast(pl.Int64))

    employers = (
        census.select(
            subject="employer_id",
            members=pl.lit(1, pl.Int64),
            actives=active.cast(pl.Int64),
            pensioners=paid.cast(pl.Int64),
            days=(valuation_date - pl.col("birth_date")).dt.total_days(),
            pay=cents("salary", active),
            pensions=cents("benefit", paid),
        )
        .group_by("subject")
        .sum()
    )
    plan = employers.sum().with_columns(subject=pl.lit(WHOLE_PLAN), level=pl.lit("plan"))
    return pl.concat([plan, employers.with_columns(level=pl.lit("employer"))]).with_columns(
        headcount=pl.col("members"),
        payroll=pl.col("pay") / 100,
        average_age=pl.col("days") / 365.25 / pl.col("members"),
        average_benefit=pl.col("pensions") / 100 / pl.col("pensioners"),
    )


def _census_figures(before: pl.DataFrame, after: pl.DataFrame, gates: Gates) -> list[pl.DataFrame]:
    """Each figure may differ from last year's by its threshold: in years for age, and else as a share."""
    both = before.join(after, on=["level", "subject"], how="left", suffix="_now")
    frames = [
        both.filter(pl.col("level") == "employer").select(
            "level",
            "subject",
            gate=pl.lit("missing_employer"),
            last_year="members",
            this_year=pl.col("members_now").fill_null(0),
            lowest=pl.lit(1.0),
        )
    ]
    counts = {
        "headcount": "members",
        "payroll": "actives",
        "average_age": "members",
        "average_benefit": "pensioners",
    }
    for gate, count in counts.items():
        fewer, more = (pick(count, f"{count}_now") for pick in (pl.min_horizontal, pl.max_horizontal))
        # A few members' figures swing by chance, and would all but disclose each one's own.
        enough = (more >= gates.min_members) & (
            (fewer >= gates.min_members) | (fewer == 0) | (gate == "headcount")
        )
        last = pl.col(gate)
        room = getattr(gates, gate) * (1 if gate == "average_age" else last)
        frames.append(
            both.filter(enough | ((pl.col("level") == "plan") & (more > 0)), last.is_finite()).select(
                "level",
                "subject",
                gate=pl.lit(gate),
                last_year=last,
                this_year=f"{gate}_now",
                lowest=(last - room).clip(0),
                highest=last + room,
            )
        )
    return frames


def _return_figures(step: Step, gates: Gates) -> pl.DataFrame:
    returns = newest(step.inputs[Returns])
    if returns["market_return"].has_nulls() and step.policy.smooths:
        returns = _market_years(step)
    return returns.select(
        gate=pl.lit("returns"),
        level=pl.lit("fund"),
        subject="fund",
        this_year=pl.coalesce("market_return", "smoothed_return"),
        lowest=pl.lit(gates.lowest_return),
        highest=pl.lit(gates.highest_return),
    )


def _market_years(step: Step) -> pl.DataFrame:
    """The year's rows of `returns`, with opening values that earlier years' rows imply."""
    returns = newest(step.inputs[Returns])
    if step.prior and returns["market_value_start"].has_nulls():
        earlier = newest(step.prior.inputs[Returns]).with_columns(market_value="market_value_end")
        if earlier["market_value"].has_nulls():
            earlier = _market_years(step.prior)
        closing = returns.join(
            earlier.select("fund", "market_value"), on="fund", how="left", maintain_order="left"
        )
        returns = returns.with_columns(pl.col("market_value_start").fill_null(closing["market_value"]))
    return market_year(returns)


def in_words(
    gate: str, level: str, subject: str, last: float, now: float, lowest: float, highest: float
) -> str:
    """What a gate that did not pass found."""
    who = "The plan" if level == "plan" else f"{level.capitalize()} {subject}"
    if gate == "missing_employer":
        return f"{who} had {last:,.0f} in last year's census, and has nobody in this one"
    if gate == "survey_weights":
        return f"The weights of the allocation add up to {percent(now)}"
    if gate == "returns":
        return f"{who} has a return of {percent(now)}, outside {percent(lowest, 0)} to {percent(highest, 0)}"
    if gate == "average_age":
        return f"{who} has an average age of {now:.1f}, against {last:.1f} last year"
    figure, earlier = (f"{value:,.0f}" if gate == "headcount" else dollars(value) for value in (now, last))
    change = f" ({percent(now / last - 1, 0, sign=True)})" if last else ""
    what = "an average pension" if gate == "average_benefit" else f"a {gate}"
    return f"{who} has {what} of {figure}, against {earlier} last year{change}"
