"""From last year's unfunded liability to this year's, by source. A loss is positive."""

import polars as pl

from schemas.results.cost_method import NormalCostBuildup
from schemas.results.funding import FundedStatus, RateGroups
from schemas.results.layers import Layers
from schemas.results.liabilities import Liabilities
from transforms.funding.mergers import as_merged, last_merged
from transforms.gain_loss.asset_method import asset_method_change
from transforms.gain_loss.changes import CHANGES, EFFECTS, liability_changes
from transforms.gain_loss.delay import delayed_contributions
from transforms.keys import ACCOUNT, attach, keyed, totals
from transforms.roll import owes_nothing, rolled_liability, with_interest
from transforms.step import Step
from transforms.timing import dates_in_force, interest_to_payment, normal_cost_interest, with_dates

EXPERIENCE = ("investment", "contributions", "demographic")
SOURCES = (*EXPERIENCE, *CHANGES, "remainder")
LINES = ("opening", "interest", "amortization", "spread_cost", "delay", *SOURCES, "closing")


def two_years(step: Step, prior: Step) -> pl.DataFrame:
    """Each account beside its figures of last year, which are null for a new one."""
    valued = as_merged(step, Liabilities, prior.last_valued().results[Liabilities])
    rolled = attach(
        last_merged(step, Liabilities).drop("origin"),
        valued.select(*keyed(valued, *ACCOUNT), "origin"),
        *ACCOUNT,
    )
    last = attach(last_merged(step, FundedStatus), rolled, *ACCOUNT).select(
        *ACCOUNT,
        last_liability="accrued_liability",
        last_assets="actuarial_assets",
        last_cost="normal_cost",
        last_origin="origin",
        was_empty=owes_nothing,
        normal_cost_at="normal_cost_at",
    )
    scheduled = totals(last_merged(step, Layers), *ACCOUNT, scheduled=pl.col("next_balance").sum())
    spread = last_merged(step, NormalCostBuildup).select(*ACCOUNT, "spread_balance", "next_spread_balance")
    accounts = step.with_rates(step.results[FundedStatus])
    origins = step.results[Liabilities].select(*ACCOUNT, "origin", is_empty=owes_nothing)
    changes = (liability_changes(step, prior), asset_method_change(step, prior))
    for part in (last, scheduled, spread, origins, delayed_contributions(step), *changes):
        accounts = attach(accounts, part, *ACCOUNT)
    return with_dates(accounts, last_merged(step, RateGroups), dates_in_force(step))


def by_source(accounts: pl.DataFrame) -> pl.DataFrame:
    """A column for each of the `LINES`. With i the rate before, a year's flows earn h = 1 + i/2.

    amortization = the balance that last year's layers were to reach − their balance then × (1 + i)
    spread cost = the same for what `[funding]` spreads over future pay
    delay = the ADC that the year called for, less the one that fell due in it, with interest
    paid in = (contributions − expenses + other changes) × h + timing adjustment × i
    Expenses that are smoothed with the return are left out of that, and so are part of the investment loss.
    investment = last assets × (1 + i) + paid in − benefits × h − assets, on last year's smoothing method
    contributions = normal cost with interest − amortization − spread cost − delay − paid in
    demographic = liability before any change − (last liability × (1 + i) + normal cost − benefits × h)
    """
    i, benefits = pl.col("rate_before"), pl.col("benefits")
    cost = pl.col("last_cost") * normal_cost_interest(i)
    delay = (pl.col("called_for") - pl.col("fell_due") / interest_to_payment(i)) * (1 + i)
    received = pl.col("contributions") - pl.col("expenses") * ~pl.col("netted") + pl.col("other_changes")
    paid_in = with_interest(received, i) + pl.col("timing_adjustment") * i
    expected = rolled_liability(pl.col("last_liability"), cost, benefits, i)
    opening = (pl.col("last_liability") - pl.col("last_assets")).fill_null(0.0)
    spread = pl.col("spread_balance")
    amortization = (pl.col("scheduled") - (opening - spread.fill_null(0.0)) * (1 + i)).fill_null(0.0)
    spread_cost = pl.col("next_spread_balance") - spread * (1 + i)
    unchanged = pl.col("accrued_liability") - pl.sum_horizontal(CHANGES, ignore_nulls=False)
    # Between an actuary's totals and a census, the two models' difference would pass for experience.
    same_model = (pl.col("origin") == pl.col("last_origin")) | (pl.col("origin") == "rolled_forward")
    same_model |= pl.col("is_empty") | pl.col("was_empty")
    known = pl.col("last_liability").is_not_null()
    lines = accounts.with_columns(
        pl.when(known).then(pl.col("benefit_change", "assumption_change")),
        method_change=pl.when(known).then(pl.col("method_change") - pl.col("resmoothed")),
        opening=opening,
        interest=opening * i,
        amortization=amortization,
        spread_cost=spread_cost,
        investment=pl.col("last_assets") * (1 + i)
        + paid_in
        - with_interest(benefits, i)
        - (pl.col("actuarial_assets") - pl.col("resmoothed")),
        delay=delay,
        contributions=cost - amortization - spread_cost.fill_null(0.0) - delay.fill_null(0.0) - paid_in,
        demographic=pl.when(same_model).then(unchanged - expected),
        closing="unfunded_liability",
    )
    explained = pl.sum_horizontal(name for name in LINES[:-2] if name != "spread_cost")
    return lines.with_columns(remainder=pl.col("closing") - explained - pl.col("spread_cost").fill_null(0.0))


def as_lines(frame: pl.DataFrame, keys: tuple[str, ...], lines: tuple[str, ...], name: str) -> pl.DataFrame:
    """A row for each of the columns in `lines`, numbered in their order."""
    rows = frame.unpivot(list(lines), index=keyed(frame, *keys), variable_name="source", value_name=name)
    number = pl.col("source").replace_strict(lines, range(1, len(lines) + 1), return_dtype=pl.Int64)
    return rows.with_columns(line=number).sort(*keyed(frame, *keys), "line")


def with_effects(lines: pl.DataFrame, accounts: pl.DataFrame) -> pl.DataFrame:
    """The accounts' lines, with what each change of known size did to the normal cost and to payroll."""
    for effect, column in EFFECTS.items():
        known = (pl.when(pl.col(name).is_not_null()).then(f"{name}_{effect}").alias(name) for name in CHANGES)
        effects = as_lines(accounts.select(*keyed(accounts, *ACCOUNT), *known), ACCOUNT, CHANGES, column)
        lines = attach(lines, effects.drop("line"), *ACCOUNT, "source")
    return lines
