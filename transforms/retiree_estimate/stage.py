"""An estimate from a census of retirees alone: they are valued, and the other members are rolled forward.

    rest = last year's actives and deferred members, rolled a year, − the pensions that they have begun
    accrued liability = rest + every pension in payment

The rolled liability holds the retirements that were expected. The actual ones come off it at the value at
which they join the retirees, so each member is counted once, and no gain or loss on retirement is guessed at.
"""

from collections.abc import Iterator

import polars as pl

from schemas.findings import Finding
from schemas.inputs.admission import AwaitedEmployers, RetireeCensus
from schemas.inputs.assets import Returns
from schemas.inputs.census import FROM_GRID, MEMBERS, Census, whole_members
from schemas.inputs.decrements import DecrementRates
from schemas.inputs.employers import Accounts, Mergers
from schemas.inputs.layers import Elections
from schemas.inputs.liabilities import LiabilityTotals
from schemas.results.assets import Assets
from schemas.results.estimates import RetireeEstimates
from schemas.results.funding import RateGroups
from schemas.results.liabilities import BenefitPayments, Liabilities, LiabilitySensitivities
from schemas.results.rates import RateDecisions
from schemas.results.working import (
    CensusLiabilities,
    CensusPayments,
    CensusSensitivities,
    DecidedRate,
    EarlyLiabilities,
    EarlyPayments,
    EarlySensitivities,
)
from schemas.table import Result
from transforms.census.awaited import FEWEST
from transforms.census.counts import not_followed
from transforms.decimals import known_sum
from transforms.funding.expected import EXPECTED_FROM
from transforms.funding.mergers import successor
from transforms.keys import ACCOUNT, attach
from transforms.liabilities.stages import OF_CENSUS
from transforms.retiree_estimate.earlier_bases import on_last_basis, with_changes
from transforms.retiree_estimate.new_retirees import emptied, newly_retired, traced
from transforms.retiree_estimate.rest import (
    from_census,
    last_years_rest,
    with_expected_benefits,
    without_new_pensions,
)
from transforms.roll import cost_date
from transforms.stage import Stage
from transforms.step import Step
from transforms.totals import estimate
from transforms.totals.estimate import accrued, pvfb

_MOST_STRANGERS = 0.2
"""A year's new retirees are a far smaller share of all than this."""

col = pl.col


def _errors(step: Step) -> Iterator[Finding]:
    """Without a way to tell the new retirees from the old, they would be counted twice."""
    if RetireeCensus not in step.inputs:
        return
    assert step.prior
    last, now, place = step.prior.inputs[Census], step.inputs[RetireeCensus], f"inputs/census/{step.year}"
    if last.is_empty():
        yield Finding.of("roll-forward/no-earlier-census", place, year=step.year, last_year=step.prior.year)
        return
    rows = _traced(step).filter(col("rate_group").is_in(_last_census(step)["rate_group"].unique().implode()))
    undated = MEMBERS.filter("is_stranger", col("start_date").is_null(), col("status") != "beneficiary")
    unknown = rows.select(undated.sum()).item()
    if (
        not_followed(last, now)
        or last.select(FROM_GRID.any()).item()
        or unknown >= max(FEWEST, _MOST_STRANGERS * now.select(MEMBERS.sum()).item())
    ):
        yield Finding.of("roll-forward/retirees-not-followed", place, year=step.year)


def _compute(step: Step) -> None:
    if RetireeCensus not in step.inputs:
        return
    assert step.prior
    last = last_years_rest(step)
    accounts = estimate.with_last_sensitivities(step, last[Liabilities], last)
    rolled = estimate.rolled(step, with_expected_benefits(step, accounts, last[BenefitPayments]))
    unsplit = step.last(Liabilities).filter(~from_census, account="base").select(successor(step))
    new = newly_retired(_traced(step), unsplit["rate_group"])
    begun = on_last_basis(step, new)
    moving = (begun.liabilities() if begun else Liabilities.no_rows()).select(*ACCOUNT, new_retirees=accrued)
    rolled = attach(rolled, moving, *ACCOUNT).with_columns(col("new_retirees").fill_null(0.0))
    is_empty = col("rate_group").is_in(emptied(_last_census(step), new).implode()) & col("is_split")
    left = pl.when(is_empty).then(0.0).otherwise((accrued - col("new_retirees")).clip(0))
    rest = estimate.at_rate_after(
        rolled.with_columns(
            rest_rolled=accrued,
            unmoved=left,
            accrued_liability=left,
            present_value_of_benefits=pvfb - accrued + left,
        )
    )

    retirees = step.results[CensusLiabilities].with_columns(
        origin=pl.lit("rolled_forward"), normal_cost_at=pl.lit(cost_date(step.policy))
    )
    whole = _added(Liabilities, rest, retirees)
    # An account that is new has the payroll of its rate group.
    step.put(EarlyLiabilities, whole.with_columns(col("payroll", "covered_payroll").max().over("rate_group")))
    # An actuary's totals have neither sensitivities nor payments, and their retirees' alone would mislead.
    given = rest.filter(~col("is_split"))
    shifted = estimate.scaled(last[LiabilitySensitivities], last[Liabilities], rest)
    shifted = _added(LiabilitySensitivities, shifted, step.results[CensusSensitivities])
    step.put(EarlySensitivities, shifted.join(given, on=ACCOUNT, how="anti", maintain_order="left"))
    payments = step.with_rates(without_new_pensions(last[BenefitPayments], begun))
    payments = estimate.a_year_nearer(payments, last[Liabilities], rest)
    payments = _added(BenefitPayments, payments, step.results[CensusPayments])
    step.put(EarlyPayments, payments.join(given, on=ACCOUNT, how="anti", maintain_order="left"))
    step.put(RetireeEstimates, _parts(step, rest, retirees))
    _report(step, new.filter(~col("rate_group").is_in(unsplit["rate_group"].implode())))


def _last_census(step: Step) -> pl.DataFrame:
    assert step.prior
    return step.prior.inputs[Census].with_columns(rate_group=successor(step))


def _traced(step: Step) -> pl.DataFrame:
    opening = step.policy.plan.coming_year_start(step.year - 1)
    return traced(_last_census(step), step.inputs[RetireeCensus], opening)


def _added(model: type[Result], rest: pl.DataFrame, retirees: pl.DataFrame) -> pl.DataFrame:
    spec = model.spec()
    figures = (
        known_sum(col(name)) if declared.unit == "dollars" else col(name).first()
        for name, declared in spec.columns.items()
        if name not in spec.keys
    )
    rows = pl.concat([model.conform(rest), model.conform(retirees)])
    return rows.group_by(spec.keys, maintain_order=True).agg(figures).sort("rate_group", maintain_order=True)


def _parts(step: Step, rest: pl.DataFrame, retirees: pl.DataFrame) -> pl.DataFrame:
    rolled = rest.select(
        *ACCOUNT,
        *("rest_last_year", "rest_rolled", "new_retirees", "incentive"),
        rest=accrued,
        repriced=accrued - col("unmoved"),
    )
    rows = step.results[EarlyLiabilities].select(*ACCOUNT, accrued)
    rows = attach(attach(rows, rolled, *ACCOUNT), with_changes(step, retirees), *ACCOUNT).fill_null(0.0)
    return rows.with_columns(
        col("benefit_change") + col("incentive"), col("assumption_change") + col("repriced")
    )


def _report(step: Step, new: pl.DataFrame) -> None:
    assert step.prior
    awaited, members = step.inputs[AwaitedEmployers], whole_members(MEMBERS.sum())
    step.report(
        "roll-forward/retirees-alone",
        year=step.year,
        last_year=step.prior.year,
        employers=awaited["employer_id"],
        absent=int(awaited["members"].sum()),
        pensions=step.inputs[RetireeCensus].select(members).item(),
        new=new.select(members).item(),
    )
    if estimate.basis_of(step) != estimate.basis_of(step.prior):
        step.report("roll-forward/rest-on-last-basis", year=step.year, last_year=step.prior.year)


STAGE = Stage(
    "Estimate from the retirees",
    _compute,
    lambda policy: policy.valuation is not None,
    reads=(DecidedRate,),
    optional=(
        *(*OF_CENSUS, RetireeCensus, AwaitedEmployers, Census, DecrementRates, LiabilityTotals),
        *(Accounts, Returns, Elections, Mergers, Assets),
    ),
    last_year=(
        *(*EXPECTED_FROM, Census, DecrementRates),
        *(Liabilities, LiabilitySensitivities, RateGroups, RateDecisions),
    ),
    writes=(EarlyLiabilities, EarlySensitivities, EarlyPayments, RetireeEstimates),
    errors=_errors,
)
