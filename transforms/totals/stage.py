"""Every account's liabilities: its census's, an actuary's totals or, for an estimate, last year's."""

from collections.abc import Iterator

import polars as pl

from schemas.errors import Refusal
from schemas.findings import Finding
from schemas.inputs.admission import RetireeCensus
from schemas.inputs.assets import Returns
from schemas.inputs.census import Census
from schemas.inputs.decrements import DecrementRates
from schemas.inputs.employers import Accounts, Mergers
from schemas.inputs.layers import Elections
from schemas.inputs.liabilities import LiabilityTotals
from schemas.results.assets import Assets
from schemas.results.funding import RateGroups
from schemas.results.liabilities import BenefitPayments, Liabilities, LiabilitySensitivities, RollForwards
from schemas.results.working import (
    CensusLiabilities,
    CensusPayments,
    CensusSensitivities,
    DecidedRate,
    EarlyLiabilities,
    EarlyPayments,
    EarlySensitivities,
)
from transforms.decimals import exact
from transforms.early_census import on_retirees
from transforms.funding.expected import EXPECTED_FROM
from transforms.liabilities.stages import OF_CENSUS
from transforms.repricing.sensitivity import at_rate
from transforms.roll import cost_date
from transforms.row_findings import in_rows
from transforms.stage import Stage
from transforms.step import Step
from transforms.totals.estimate import roll_errors, roll_forward, rolls_forward


def lacks_liabilities(step: Step) -> bool:
    needed = step.policy.amortization or step.policy.valuation
    return bool(needed) and not (
        LiabilityTotals in step.inputs or Census in on_retirees(step).inputs or rolls_forward(step)
    )


def _errors(step: Step) -> Iterator[Finding]:
    given = step.inputs[LiabilityTotals]
    yield from roll_errors(step)
    if lacks_liabilities(step):
        census = step.policy.valuation is not None
        place = f"inputs/census/{step.year}" if census else "inputs/liabilities"
        yield Finding.of(
            "totals/no-liabilities", place, year=step.year, census=census, can_roll=bool(step.prior)
        )
    valued = on_retirees(step).inputs[Census].select(pl.col("rate_group").unique())
    twice = given.filter(pl.col("account") == "base").join(valued, on="rate_group", how="semi")
    yield from in_rows("totals/also-in-census", twice, "rate_group", year=step.year)
    payroll = pl.col("payroll")
    partial = given.filter((payroll > 0) & (payroll != payroll.max().over("rate_group")))
    yield from in_rows("totals/payrolls-differ", partial, "payroll")


def _at_rate_after(step: Step) -> pl.DataFrame:
    """The totals. Those that were valued at another `discount_rate` are moved to the one decided."""
    given, stated = step.inputs[LiabilityTotals], step.policy.sensitivities
    valued_at = pl.col("discount_rate").fill_null(step.rate_after)
    other = given.filter(exact(valued_at - step.rate_after) != 0)
    if other.is_empty():
        return given
    year, rate = step.year, step.rate_after
    if stated is None:
        raise Refusal(
            *in_rows("totals/at-another-rate", other.head(1), "discount_rate", year=year, rate=rate)
        )
    groups, given_rate = other["rate_group"], other["discount_rate"][0]
    step.report("totals/moved-to-rate", groups=groups, given_rate=given_rate, year=year, rate=rate)
    return at_rate(given, stated, valued_at, step.rate_after)


def _compute(step: Step) -> None:
    if RetireeCensus in step.inputs:
        step.put(Liabilities, step.results[EarlyLiabilities])
        step.put(LiabilitySensitivities, step.results[EarlySensitivities])
        step.put(BenefitPayments, step.results[EarlyPayments])
    elif CensusLiabilities in step.results:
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
        if step.policy.valuation and Census not in on_retirees(step).inputs:
            step.report("totals/used-for-census", year=step.year)


STAGE = Stage(
    "Liabilities",
    _compute,
    inputs=(LiabilityTotals, Census),
    reads=(DecidedRate,),
    optional=(
        *(*OF_CENSUS, RetireeCensus, EarlyLiabilities, EarlySensitivities, EarlyPayments),
        *(Accounts, DecrementRates, Returns, Elections, Mergers, Assets),
    ),
    last_year=(*EXPECTED_FROM, DecrementRates, Liabilities, LiabilitySensitivities, RateGroups),
    writes=(Liabilities, LiabilitySensitivities, BenefitPayments, RollForwards),
    errors=_errors,
)
