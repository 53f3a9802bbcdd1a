"""The aggregates that the gates test, and the range in which each built-in gate's figure is plausible."""

from datetime import date
from functools import cached_property

import polars as pl

from schemas.inputs.assets import Returns
from schemas.inputs.census import IN_PAYMENT, MEMBERS, Census
from schemas.inputs.liabilities import LiabilityTotals
from schemas.inputs.survey import Allocation, Cmam
from schemas.policy.gates import Gates
from schemas.results.intake import WHOLE_PLAN
from transforms.assets.market import market_year, newest
from transforms.quality.limits import GATES
from transforms.step import Step

_SCHEMA = pl.Schema(
    dict.fromkeys(("gate", "level", "subject"), pl.String())
    | dict.fromkeys(("last_year", "this_year", "lowest", "highest", "change"), pl.Float64())
)
CHANGES = ("headcount", "payroll", "average_age", "average_benefit")
# The members behind each figure.
_BEHIND = {
    "headcount": "members",
    "payroll": "actives",
    "average_salary": "actives",
    "average_service": "actives",
    "average_age": "members",
    "benefits": "pensioners",
    "average_benefit": "pensioners",
}


class Aggregates:
    """A year's inputs, summed. No result is used."""

    def __init__(self, step: Step) -> None:
        self.step, self.gates = step, step.policy.gates

    @cached_property
    def figures(self) -> pl.DataFrame:
        """A row for each built-in gate and subject that the year's inputs allow."""
        step, gates, prior = self.step, self.gates, self.step.prior
        frames = [_SCHEMA.to_frame()]
        if self._last_totals is not None:
            frames += _census_figures(self._last_totals, self._totals, gates)
        if Returns in step.inputs:
            frames.append(self._figures(self.returns, "returns", "fund", pl.col("fund_return")))
        if Allocation in step.inputs:
            frames.append(self._figures(step.inputs[Allocation], "survey_weights", "plan", pl.sum("weight")))
        if Cmam in step.inputs:
            furthest = self.survey.sort(pl.col("forecast").abs(), "forecast").unique("firm", keep="last")
            frames.append(self._figures(furthest, "survey_returns", "firm", pl.col("forecast")))
        if prior and LiabilityTotals in step.inputs and LiabilityTotals in prior.inputs:
            gate = "accrued_liability"
            last = float(prior.inputs[LiabilityTotals][gate].sum())
            shares = self._figures(step.inputs[LiabilityTotals], gate, "plan", pl.sum(gate))
            frames.append(
                shares.with_columns(
                    (last * (1 + pl.col("lowest", "highest"))).clip(0).name.keep(), last_year=last
                )
            )
        return (
            pl.concat(frames, how="diagonal_relaxed")
            .filter(~pl.col("gate").is_in(gates.skip), pl.col("this_year").is_finite())
            # Without their binary noise, a figure that is exactly at its limit passes.
            .with_columns(pl.col(pl.Float64).round_sig_figs(11))
            .sort("gate", pl.col("level") != "plan", "subject")
        )

    def _figures(self, rows: pl.DataFrame, gate: str, level: str, figure: pl.Expr) -> pl.DataFrame:
        lowest, highest = GATES[gate].bounds(self.gates)
        return rows.select(
            gate=pl.lit(gate),
            level=pl.lit(level),
            subject=pl.lit(WHOLE_PLAN) if level == "plan" else pl.col(level),
            this_year=figure,
            lowest=pl.lit(lowest, pl.Float64),
            highest=pl.lit(highest, pl.Float64),
        )

    def census(self, level: str) -> pl.DataFrame:
        """The plan's row, or one for each employer of either year. Too few members' figures are blank."""
        if Census not in self.step.inputs:
            return pl.DataFrame()
        rows = self._shown(self._totals, level)
        last = rows.clear() if self._last_totals is None else self._shown(self._last_totals, level)
        last = last.rename(lambda name: name if name == "subject" else f"{name}_last_year")
        rows = rows.join(last, on="subject", how="full", coalesce=True)
        for gate in CHANGES:
            change = self.figures.filter(gate=gate, level=level).select("subject", "change")
            rows = rows.join(change.rename({"change": f"{gate}_change"}), on="subject", how="left")
        rows = rows.with_columns(pl.col("headcount", "actives", "pensioners").fill_null(0)).sort("subject")
        return rows.drop("subject") if level == "plan" else rows.rename({"subject": "employer_id"})

    def _shown(self, totals: pl.DataFrame, level: str) -> pl.DataFrame:
        # The plan's own figures are published, however few its members.
        fewest = 0 if level == "plan" else self.gates.min_members
        figures = [
            pl.when(pl.col(count) >= fewest).then(pl.col(name).round_sig_figs(11).fill_nan(None))
            for name, count in _BEHIND.items()
            if name != "headcount"
        ]
        return totals.filter(level=level).select("subject", "headcount", "actives", "pensioners", *figures)

    @cached_property
    def returns(self) -> pl.DataFrame:
        """Each fund's latest row, with `fund_return`: on market value, or else the smoothed one."""
        given = worked = newest(self.step.inputs[Returns])
        if given["market_return"].has_nulls() and self.step.policy.smooths:
            worked = _market_years(self.step)
        found = pl.coalesce("market_return", "smoothed_return")
        found = pl.when(found.is_finite()).then(found.round_sig_figs(11))
        return given.join(worked.select("fund", fund_return=found), on="fund", how="left")

    @cached_property
    def survey(self) -> pl.DataFrame:
        return self.step.inputs[Cmam].with_columns(
            forecast=pl.coalesce("geometric_return", "arithmetic_return")
        )

    @cached_property
    def _totals(self) -> pl.DataFrame:
        return _totals(self.step.inputs[Census], self.step.valuation_date)

    @cached_property
    def _last_totals(self) -> pl.DataFrame | None:
        prior = self.step.prior and self.step.prior.last_valued()
        if prior and Census in self.step.inputs and Census in prior.inputs:
            return _totals(prior.inputs[Census], prior.valuation_date)
        return None


def _totals(census: pl.DataFrame, valuation_date: date) -> pl.DataFrame:
    """Counts and sums for each employer and for the plan. Cents add up exactly, in any order."""
    active, paid = pl.col("status") == "active", pl.col("status").is_in(IN_PAYMENT)

    def cents(name: str, who: pl.Expr) -> pl.Expr:
        return pl.when(who).then((pl.col(name) * 100).round().cast(pl.Int64))

    rows = census.select(
        subject="employer_id",
        members=pl.lit(1, pl.Int64),
        actives=active.cast(pl.Int64),
        pensioners=paid.cast(pl.Int64),
        days=(valuation_date - pl.col("birth_date")).dt.total_days(),
        pay=cents("salary", active),
        pensions=cents("benefit", paid),
        service=cents("service", active),
    )
    if census["count"].count():
        rows = rows.with_columns(pl.exclude("subject") * census.select(MEMBERS).to_series())
    employers = rows.group_by("subject").sum()
    plan = employers.sum().with_columns(subject=pl.lit(WHOLE_PLAN), level=pl.lit("plan"))
    sums = pl.concat([plan, employers.with_columns(level=pl.lit("employer"))])
    # Ten members in parts of 0.1 are not too few for a gate that needs ten.
    return sums.with_columns(pl.col("members", "actives", "pensioners").round(6)).with_columns(
        headcount=pl.col("members"),
        payroll=pl.col("pay") / 100,
        average_age=pl.col("days") / 365.25 / pl.col("members"),
        average_benefit=pl.col("pensions") / 100 / pl.col("pensioners"),
        average_salary=pl.col("pay") / 100 / pl.col("actives"),
        average_service=pl.col("service") / 100 / pl.col("actives"),
        benefits=pl.col("pensions") / 100,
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
            lowest=pl.lit(GATES["missing_employer"].bounds(gates)[0], pl.Float64),
        )
    ]
    for gate in CHANGES:
        count = _BEHIND[gate]
        fewer, more = (pick(count, f"{count}_now") for pick in (pl.min_horizontal, pl.max_horizontal))
        # A few members' figures swing at random, and would all but disclose each one's own.
        enough = (more >= gates.min_members) & (
            (fewer >= gates.min_members) | (fewer == 0) | (gate == "headcount")
        )
        last, now = pl.col(gate), pl.col(f"{gate}_now")
        lowest, highest = (
            last + one * (1 if gate == "average_age" else last) for one in GATES[gate].bounds(gates)
        )
        frames.append(
            both.filter(enough | ((pl.col("level") == "plan") & (more > 0)), last.is_finite()).select(
                "level",
                "subject",
                gate=pl.lit(gate),
                last_year=last,
                this_year=now,
                lowest=lowest.clip(0),
                highest=highest,
                change=now - last if gate == "average_age" else (now / last - 1).fill_nan(0),
            )
        )
    return frames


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
    # The day on which employers pay moves a return too little to matter to a gate.
    return market_year(returns.with_columns(timing_adjustment=0.0))
