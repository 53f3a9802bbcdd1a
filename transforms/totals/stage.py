"""Every account's liabilities: its census's, an actuary's totals or, for an estimate, last year's."""

from collections.abc import Iterator

import polars as pl

from schemas.errors import Fault, refuse
from schemas.formats import percent
from schemas.inputs.assets import Returns
from schemas.inputs.census import Census
from schemas.inputs.decrements import DecrementRates
from schemas.inputs.employers import Accounts, Mergers
from schemas.inputs.layers import Elections
from schemas.inputs.liabilities import LiabilityTotals
from schemas.results.assets import Assets
from schemas.results.funding import AccountBalances, FundedStatus, RateGroups
from schemas.results.liabilities import BenefitPayments, Liabilities, LiabilitySensitivities, RollForwards
from schemas.results.working import CensusLiabilities, CensusPayments, CensusSensitivities, DecidedRate
from transforms.decimals import exact
from transforms.repricing.sensitivity import MISSING, at_rate
from transforms.roll import cost_date
from transforms.row_findings import at_rows, listed
from transforms.stage import Stage
from transforms.step import Step
from transforms.totals.estimate import roll_faults, roll_forward, rolls_forward


def lacks_liabilities(step: Step) -> bool:
    needed = step.policy.amortization or step.policy.valuation
    return bool(needed) and not (
        LiabilityTotals in step.inputs or Census in step.inputs or rolls_forward(step)
    )


def _faults(step: Step) -> Iterator[Fault]:
    given = step.inputs[LiabilityTotals]
    yield from roll_faults(step)
    if lacks_liabilities(step):
        place = f"inputs/census/{step.year}" if step.policy.valuation else "inputs/liabilities"
        remedy = "Add the employers' extracts." if step.policy.valuation else f"Add a row for {step.year}."
        if step.prior:
            remedy += " For an estimate without them, give the year's row of `returns` its as_of."
            remedy += " For a final version without them, list the year in [roll_forward]."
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


def _at_rate_after(step: Step) -> pl.DataFrame:
    """The totals. Those that were valued at another `discount_rate` are moved to the one decided."""
    given, stated = step.inputs[LiabilityTotals], step.policy.sensitivities
    valued_at = pl.col("discount_rate").fill_null(step.rate_after)
    other = given.filter(exact(valued_at - step.rate_after) != 0)
    if other.is_empty():
        return given
    decided = f"the {step.year} valuation is at {percent(step.rate_after)}"
    if stated is None:
        refuse(
            at_rows(other.head(1), "discount_rate", decided, f"Give the totals at that rate. Or: {MISSING}")
        )
    assert stated
    step.warn(
        "liabilities",
        f"The totals of {listed(other['rate_group'])} are at {percent(other['discount_rate'][0])}, and "
        f"{decided}. They were moved by [sensitivities].",
    )
    return at_rate(given, stated, valued_at, step.rate_after)


def _compute(step: Step) -> None:
    if CensusLiabilities in step.results:
        dated = pl.lit(cost_date(step.policy))
        step.put(Liabilities, step.results[CensusLiabilities].with_columns(normal_cost_at=dated))
        step.put(LiabilitySensitivities, step.results[CensusSensitivities])
        step.put(BenefitPayments, step.results[CensusPayments])
    if rolls_forward(step):
        roll_forward(step)
    elif LiabilityTotals in step.inputs:
        step.add(
            Liabilities, _at_rate_after(step).with_columns(origin=pl.lit("totals"), covered_payroll="payroll")
        )
        if step.policy.valuation and Census not in step.inputs:
            step.warn(
                "liabilities", f"There is no census for {step.year}: the totals in `liabilities` are used."
            )


STAGE = Stage(
    "Liabilities",
    _compute,
    lambda policy: True,
    inputs=(LiabilityTotals, Census),
    reads=(DecidedRate,),
    optional=(
        Accounts,
        DecrementRates,
        Returns,
        Elections,
        Mergers,
        Assets,
        CensusLiabilities,
        CensusSensitivities,
        CensusPayments,
    ),
    last_year=(
        DecrementRates,
        Liabilities,
        LiabilitySensitivities,
        RateGroups,
        LiabilityTotals,
        BenefitPayments,
        AccountBalances,
        FundedStatus,
    ),
    writes=(Liabilities, LiabilitySensitivities, BenefitPayments, RollForwards),
    faults=_faults,
)
