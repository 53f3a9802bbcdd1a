"""Liabilities from an actuary's totals, in place of a census or beside one."""

from collections.abc import Iterator

import polars as pl

from schemas.errors import Fault
from schemas.inputs.census import Census
from schemas.inputs.liabilities import LiabilityTotals
from schemas.results.liabilities import Liabilities
from transforms.faults import at_rows
from transforms.step import Stage, Step


def _faults(step: Step) -> Iterator[Fault]:
    given = step.inputs[LiabilityTotals]
    if given.is_empty() and Census not in step.inputs and (step.policy.amortization or step.policy.valuation):
        place = f"inputs/census/{step.year}" if step.policy.valuation else "inputs/liabilities"
        remedy = "Add the employers' extracts." if step.policy.valuation else f"Add a row for {step.year}."
        yield Fault(place, f"there are no liabilities for {step.year}", remedy)
    valued = step.inputs[Census].select(pl.col("rate_group").unique())
    yield from at_rows(
        given.filter(pl.col("account") == "base").join(valued, on="rate_group", how="semi"),
        "rate_group",
        f"the {step.year} census values this rate group too",
        "Remove the row, or the rate group's extracts.",
    )
    payroll = pl.col("payroll")
    yield from at_rows(
        given.filter((payroll > 0) & (payroll != payroll.max().over("rate_group"))),
        "payroll",
        "another account of this rate group has another payroll",
        "Give the rate group's whole payroll on each account.",
    )


def _compute(step: Step) -> None:
    if LiabilityTotals in step.inputs:
        step.add(Liabilities, step.inputs[LiabilityTotals].with_columns(origin=pl.lit("totals")))
        if step.policy.valuation and Census not in step.inputs:
            step.notice(
                "liabilities", f"There is no census for {step.year}: the totals in `liabilities` are used."
            )


STAGE = Stage(
    "Actuary's totals", _compute, lambda policy: True, reads=(LiabilityTotals, Census), faults=_faults
)
