"""A valuation as the result tables."""

import numpy as np
import polars as pl

from schemas.fields import BASE_ACCOUNT
from schemas.inputs.census import whole_members
from schemas.results.liabilities import BENEFITS
from transforms.decimals import exact, share
from transforms.liabilities.axes import ACCUMULATED, ASSUMED_RATE, COSTS, with_pvfb
from transforms.liabilities.payments import YEARS
from transforms.liabilities.valuation import ValuedCensus

SHIFTS = (-0.01, -0.0005, 0.0005, 0.01)
_HORIZONS = (5, 10, 15, 20)


def by_status(valued: ValuedCensus) -> pl.DataFrame:
    frames = []
    for (tier, status), pay in valued.base.pay.items():
        accounts = [*filter(None, (totals.costs.get((tier, status)) for totals in valued.accounts.values()))]
        costs = {
            name: np.sum([one[name][:, ASSUMED_RATE].sum(axis=1) for one in accounts], axis=0)
            for name in COSTS
        }
        frame = valued.units.hstack(pl.DataFrame(pay | with_pvfb(costs))).filter(pay["members"] > 0)
        frames.append(frame.with_columns(tier=pl.lit(tier), status=pl.lit(status)))
    return pl.concat(frames).with_columns(headcount="members", members=whole_members(pl.col("members")))


def accumulated_benefits(valued: ValuedCensus, by_status: pl.DataFrame) -> pl.DataFrame:
    """All that is owed to a member who has left is vested."""
    accounts = valued.accounts.values()
    of_actives = {name: sum(totals.accumulated[name] for totals in accounts) for name in ACCUMULATED}
    actives = valued.units.hstack(pl.DataFrame(of_actives)).group_by("rate_group").agg(pl.sum(*ACCUMULATED))
    return (
        by_status.group_by("rate_group", "status")
        .agg(pl.sum("accrued_liability"))
        .join(actives.with_columns(status=pl.lit("active")), on=["rate_group", "status"], how="left")
        .with_columns(pl.col("vested").fill_null(pl.col("accrued_liability")))
        .select("rate_group", "status", pl.col(ACCUMULATED).fill_null(0.0))
        .sort("rate_group", "status")
    )


def by_benefit(valued: ValuedCensus) -> pl.DataFrame:
    frames = []
    for account, totals in valued.accounts.items():
        for (tier, status), costs in totals.costs.items():
            unit, benefit = np.nonzero(np.any([one[:, ASSUMED_RATE] for one in costs.values()], axis=0))
            columns = with_pvfb({name: one[unit, ASSUMED_RATE, benefit] for name, one in costs.items()})
            frame = valued.units[unit].hstack(
                pl.DataFrame({"benefit": pl.Series(BENEFITS).gather(benefit), **columns})
            )
            frames.append(
                frame.with_columns(account=pl.lit(account), tier=pl.lit(tier), status=pl.lit(status))
            )
    return pl.concat(frames)


def benefit_payments(valued: ValuedCensus) -> pl.DataFrame:
    """Each rate group's years run from the first to its last with a payment or pay, on every account."""
    frames, payroll = [], valued.base.flows["payroll"]
    anything = np.any([payroll, *(totals.flows["benefits"] for totals in valued.accounts.values())], axis=0)
    running = np.flip(np.logical_or.accumulate(np.flip(anything, axis=1), axis=1), axis=1)
    running |= np.arange(YEARS) == 0
    for account, totals in valued.accounts.items():
        kept = running & valued.funded_in(account)[:, None]
        group, year = np.nonzero(kept)
        columns = {name: yearly[kept] for name, yearly in totals.flows.items()}
        frame = pl.DataFrame({"rate_group": valued.groups.gather(group), "years_ahead": year + 1, **columns})
        if account != BASE_ACCOUNT:
            frame = frame.with_columns(payroll=payroll[kept], member_contributions=0.0)
        frames.append(frame.with_columns(account=pl.lit(account)))
    return pl.concat(frames)


def sensitivities(valued: ValuedCensus) -> pl.DataFrame:
    """The valuation's rates after the first are its `SHIFTS`."""
    return pl.concat(
        valued.liabilities(index).with_columns(
            shift=shift, discount_rate=exact(pl.lit(valued.base.rates[index]))
        )
        for index, shift in enumerate(SHIFTS, 1)
    )


def durations(
    liabilities: pl.DataFrame, shifted: pl.DataFrame, payments: pl.DataFrame, *keys: str
) -> pl.DataFrame:
    """duration = (value 5 basis points lower − value 5 higher) / (value × 0.001).

    A share is the present value of the first years' payments / the PVFB.
    """
    benefits, accrued = pl.col("present_value_of_benefits"), pl.col("accrued_liability")
    slope = -pl.col("shift").sign() / 0.001
    by = [pl.col(key) for key in keys] or [pl.lit(0).alias("plan")]
    on = list(keys) or ["plan"]
    falls = (
        shifted.filter(pl.col("shift").abs() < 0.001)
        .group_by(by)
        .agg(benefit_fall=(benefits * slope).sum(), liability_fall=(accrued * slope).sum())
    )
    within = {
        f"share_in_{years}_years": pl.col("present_value").filter(pl.col("years_ahead") <= years).sum()
        for years in _HORIZONS
    }
    early = payments.filter(pl.col("years_ahead") <= _HORIZONS[-1]).group_by(by).agg(**within)
    return (
        liabilities.group_by(by, maintain_order=True)
        .agg(benefits.sum(), accrued.sum())
        .join(falls, on=on, maintain_order="left")
        .join(early, on=on, maintain_order="left")
        .with_columns(
            *(share(pl.col(name), benefits).alias(name) for name in within),
            benefit_duration=share(pl.col("benefit_fall"), benefits),
            liability_duration=share(pl.col("liability_fall"), accrued),
        )
    )
