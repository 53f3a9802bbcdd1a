"""An estimate from a census of retirees alone: they are valued, and the other members are rolled forward.

    rest = last year's actives and deferred members, rolled a year, − the pensions that they have begun
    accrued liability = rest + every pension in payment

The rolled liability holds the retirements that were expected. The actual ones come off it at the value at
which they join the retirees, so each member is counted once, and no gain or loss on retirement is guessed at.
"""

from collections.abc import Iterator

import polars as pl

from schemas.errors import reject
from schemas.findings import Finding
from schemas.inputs.admission import AwaitedEmployers, RetireeCensus
from schemas.inputs.assets import Returns
from schemas.inputs.census import FROM_GRID, IN_PAYMENT, MEMBERS, Census, whole_members
from schemas.inputs.decrements import DecrementRates
from schemas.inputs.employers import Accounts, Mergers
from schemas.inputs.layers import Elections
from schemas.inputs.liabilities import LiabilityTotals
from schemas.policy import Policy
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
from schemas.table import Result, Tables
from transforms.census.awaited import FEWEST
from transforms.census.counts import not_followed
from transforms.decimals import known_sum, share
from transforms.early_census import on_retirees
from transforms.funding.expected import EXPECTED_FROM
from transforms.funding.mergers import as_merged, last_merged, successor
from transforms.gain_loss.changes import CHANGES, earlier_bases
from transforms.keys import ACCOUNT, attach
from transforms.liabilities import results
from transforms.liabilities.basis import bases_of
from transforms.liabilities.errors import blanks_on_earlier_basis
from transforms.liabilities.stages import OF_CENSUS
from transforms.liabilities.valuation import ValuedCensus, bases_for, revalue, value_census
from transforms.retiree_estimate.new_retirees import emptied, newly_retired, traced
from transforms.roll import cost_date
from transforms.stage import Stage
from transforms.step import Step
from transforms.totals import estimate
from transforms.totals.estimate import accrued, ahead, before, benefits, pvfb

_VALUES = ("present_value_of_benefits", "accrued_liability", "normal_cost")
_MOST_STRANGERS = 0.2
"""A year's new retirees are a far smaller share of all than this."""

col = pl.col
from_census = col("origin") == "census"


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
    last = _last_years_rest(step)
    accounts = estimate.with_last_sensitivities(step, last[Liabilities], last)
    rolled = estimate.rolled(step, _with_benefits(step, accounts, last[BenefitPayments]))
    unsplit = step.last(Liabilities).filter(~from_census, account="base").select(successor(step))
    new = newly_retired(_traced(step), unsplit["rate_group"])
    begun = _on_last_basis(step, new)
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
    payments = step.with_rates(_without(last[BenefitPayments], begun))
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


def _last_years_rest(step: Step) -> Tables:
    """Last year's results without its retirees, in today's rate groups. An actuary's totals stay whole.

    The stored results have no such split, so last year's actives and deferred members are valued again.
    """
    prior = step.prior
    assert prior
    members = prior.inputs[Census].filter(~col("status").is_in(IN_PAYMENT))
    rates = [prior.rate_after + shift for shift in (0.0, *results.SHIFTS)]
    bases = bases_of(prior.policy, prior.inputs, prior.year)
    valued = value_census(members, bases, prior.valuation_date, rates, detail=True)
    stored = step.last(Liabilities)
    own = attach(stored.filter(from_census).select(ACCOUNT), valued.liabilities(), *ACCOUNT)
    accounts = stored.update(own.select(*ACCOUNT, col(_VALUES).fill_null(0.0)), on=ACCOUNT)
    tables = {
        Liabilities: accounts,
        LiabilitySensitivities: results.sensitivities(valued),
        BenefitPayments: results.benefit_payments(valued),
    }
    merged = {model: as_merged(step, model, model.conform(rows)) for model, rows in tables.items()}
    given = step.inputs[LiabilityTotals]
    return Tables(
        {
            model: rows.join(given, on=ACCOUNT, how="anti", maintain_order="left")
            for model, rows in merged.items()
        }
    )


def _with_benefits(step: Step, accounts: pl.DataFrame, payments: pl.DataFrame) -> pl.DataFrame:
    """The rest pays what the last valuation expected of it, as the mid-year amount of the same value.

    The fund's total says nothing of that part: nearly all of it, and of its surprises, is the retirees'.
    Only an actuary's totals, which hold retirees too, take their share of the total.
    """
    first = payments.filter(ahead == 1).select(*ACCOUNT, "present_value")
    stated = step.last(Liabilities).filter(~from_census).with_columns(rate_group=successor(step))
    unsplit = accounts.join(stated, on=ACCOUNT, how="semi").select(*ACCOUNT, is_split=False)
    shared = BenefitPayments.no_rows()
    if unsplit.height:
        shared = estimate.with_benefits(step, step.with_rates(last_merged(step, Liabilities)))
    unsplit = attach(unsplit, shared.select(*ACCOUNT, "benefits"), *ACCOUNT)
    rows = attach(attach(accounts, first, *ACCOUNT), unsplit, *ACCOUNT)
    expected = col("present_value").fill_null(0.0) * (1 + before) / (1 + before / 2)
    return rows.with_columns(
        benefits.fill_null(expected), col("is_split").fill_null(True), rest_last_year=accrued
    )


def _on_last_basis(step: Step, new: pl.DataFrame) -> ValuedCensus | None:
    """The new pensions as the liability that they come off would value them."""
    assert step.prior
    if new.is_empty():
        return None
    rows, basis = Census.conform(new), earlier_bases(step, step.prior)["benefit_change"]
    _reject_blanks(step, basis)
    bases = bases_for(step, rows, basis)
    return value_census(rows, bases, step.valuation_date, [step.prior.rate_after], detail=True)


def _reject_blanks(step: Step, basis: tuple[Policy, Tables]) -> None:
    if basis[0].tiers != step.policy.tiers:
        retirees = on_retirees(step)
        reject(blanks_on_earlier_basis(retirees, bases_for(step, retirees.inputs[Census], basis)))


def _without(payments: pl.DataFrame, begun: ValuedCensus | None) -> pl.DataFrame:
    """Last year's payments, less those of the pensions that have begun, where that leaves any."""
    if begun is None:
        return payments
    taken = results.benefit_payments(begun).select(*ACCOUNT, ahead + 1, taken="benefits")

    def less(name: str) -> pl.Expr:
        left = (col(name) - col("taken").fill_null(0.0)).clip(0)
        return pl.when(left.filter(ahead > 1).sum().over(ACCOUNT) > 0).then(left).otherwise(name)

    return attach(payments, taken, *ACCOUNT, "years_ahead").with_columns(
        benefits=less("benefits"),
        accrued_benefits=less("accrued_benefits"),
        present_value=col("present_value") * share(less("benefits"), benefits).fill_null(0.0),
    )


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
    rows = attach(attach(rows, rolled, *ACCOUNT), _with_changes(step, retirees), *ACCOUNT).fill_null(0.0)
    return rows.with_columns(
        col("benefit_change") + col("incentive"), col("assumption_change") + col("repriced")
    )


def _with_changes(step: Step, retirees: pl.DataFrame) -> pl.DataFrame:
    """`retirees`, and what each of the `CHANGES` added to it, in the order in which a final year does."""
    assert step.prior
    rows, later = retirees.select(*ACCOUNT, retirees=accrued), retirees["accrued_liability"]
    valued = (step.policy.model_dump(), step.inputs, step.rate_after)
    for name, basis in earlier_bases(step, step.prior).items():
        rate, earlier = step.rate_after if name == "method_change" else step.prior.rate_after, later
        if (wanted := (basis[0].model_dump(), basis[1], rate)) != valued:
            _reject_blanks(step, basis)
            found = revalue(on_retirees(step), rate=rate, basis=basis)
            earlier = attach(rows, found, *ACCOUNT)["accrued_liability"].fill_null(0.0)
        rows, later, valued = rows.with_columns((later - earlier).alias(name)), earlier, wanted
    return rows.select(*ACCOUNT, "retirees", *CHANGES)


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
