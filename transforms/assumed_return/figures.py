"""What a rule knows when it is applied. The year's own valuation comes later, at the rate decided."""

from collections.abc import Iterator

import polars as pl

from schemas.errors import Refusal
from schemas.findings import Finding
from schemas.inputs.assets import Returns
from schemas.inputs.census import IN_PAYMENT, Census
from schemas.inputs.decisions import Decisions
from schemas.inputs.liabilities import LiabilityTotals
from schemas.inputs.survey import AnnuityRates
from schemas.results.liabilities import Liabilities
from schemas.results.rates import RuleFigures, TargetReturns
from schemas.results.working import InterestParts, KnownRuleFigures, SmoothedAssets
from transforms.assets.market import invested, newest
from transforms.assumed_return.actual import plan_return
from transforms.assumed_return.target import target_return
from transforms.decimals import share
from transforms.keys import attach, keyed, totals
from transforms.liabilities.valuation import revalue
from transforms.projected_step import ProjectedStep
from transforms.repricing.sensitivity import POINT, at_rate, with_sensitivities
from transforms.roll import with_interest
from transforms.row_findings import in_rows
from transforms.step import Step
from transforms.totals.estimate import rolled

_RULE = "plan.toml, return_rule"
accrued = pl.col("accrued_liability")


def year_figures(step: Step) -> pl.DataFrame:
    """The frame that `rules.recommend` works on: one row, or one for each path."""
    year, rule = step.rate_before(), step.policy.return_rule
    if target := step.policy.target_return:
        found = target_return(step.results[TargetReturns], target.horizons)
        year = year.with_columns(target_return=pl.lit(found, pl.Float64))
    if rule is None:
        return year
    if SmoothedAssets in step.results:
        year = attach(year, plan_return(step.results[SmoothedAssets], rule.measure))
    else:
        given = newest(step.inputs[Returns])[f"{rule.measure}_return"]
        year = year.with_columns(actual_return=pl.lit(given.first(), pl.Float64))
    if rule.kind == "dedicated_gains":
        gains = {"gain": pl.col("gain").sum(), "invested": invested("market_value_start").sum()}
        year = attach(year, totals(step.results[SmoothedAssets], **gains))
    elif rule.kind == "regular_interest":
        stated = pl.lit(step.policy.assumptions.long_term_return, pl.Float64)
        year = year.with_columns(long_term_return=pl.coalesce(stated, "rate_before"))
    return attach(year, step.results[RuleFigures]) if RuleFigures in step.results else year


def liability_errors(step: Step) -> Iterator[Finding]:
    rule = step.policy.return_rule
    assert rule
    if rule.kind == "dedicated_gains":
        if not step.policy.smooths:
            yield Finding.of("assumed-return/dedicated-gains-need-assets", _RULE)
        if not step.policy.valuation and not step.policy.sensitivities:
            yield Finding.of("assumed-return/dedicated-gains-need-sensitivities", _RULE)


def interest_errors(step: Step) -> Iterator[Finding]:
    rule, rates = step.policy.return_rule, step.inputs[AnnuityRates]
    assert rule
    if absent := sorted(set(range(step.year - rule.annuity_years + 1, step.year + 1)) - set(rates["year"])):
        place = rates["source_file"][0]
        yield Finding.of("assumed-return/annuity-rate-missing", place, year=step.year, absent=absent)
    this_year = rates.filter(pl.col("year") == step.year)
    for code, name, known in (
        ("assumed-return/no-retiree-share", "retiree_share", step.policy.valuation),
        ("assumed-return/no-expense-share", "expense_share", step.policy.smooths),
    ):
        yield from in_rows(code, this_year.filter(pl.col(name).is_null(), not known), name)


def gather(step: Step) -> None:
    """Put `RuleFigures`. Those known from an earlier version stand in for a census that is not read."""
    step.put(RuleFigures, step.results[InterestParts] if InterestParts in step.results else _liability(step))


def _liability(step: Step) -> pl.DataFrame:
    """The liability at the rate before, and its sensitivity: last year's rolled forward, else this year's."""
    last = step.last(Liabilities)
    if last.is_empty():
        return step.results[KnownRuleFigures] if KnownRuleFigures in step.results else _first_liability(step)
    valued = step.base if isinstance(step, ProjectedStep) else step.prior
    assert valued
    accounts = with_sensitivities(valued.results[Liabilities], valued.results, step.policy.sensitivities)
    if accounts["liability_sensitivity"].has_nulls():
        raise Refusal.of("assumed-return/cannot-revalue-totals", _RULE, year=valued.year)
    # Benefits come off the plan's total, so that none is lost to an account that cannot go below 0.
    grown = rolled(step, attach(last, step.rate_before()).with_columns(benefits=0.0))
    plan = totals(grown, accrued_liability=accrued.sum(), rate=pl.first("rate_before"))
    plan = attach(plan, totals(step.results[SmoothedAssets], benefits=pl.sum("benefits")))
    weighted = share((accrued * pl.col("liability_sensitivity")).sum(), accrued.sum())
    return plan.with_columns(
        accrued - with_interest(pl.col("benefits"), pl.col("rate")),
        liability_sensitivity=accounts.select(weighted).item(),
    )


def _first_liability(step: Step) -> pl.DataFrame:
    rate, stated = step.rate_before()["rate_before"].item(), step.policy.sensitivities
    at_before = a_point_lower = 0.0
    if Census in step.inputs:
        at_before, a_point_lower = (_revalued(step, discount_rate) for discount_rate in (rate, rate - POINT))
    if LiabilityTotals in step.inputs:
        if stated is None:
            raise Refusal.of("assumed-return/cannot-revalue-totals", _RULE, year=step.year)
        voted = step.inputs[Decisions].sort("decided_on")["assumed_return"].last()
        valued_at = pl.coalesce("discount_rate", pl.lit(voted, pl.Float64), rate)
        given = float(
            at_rate(step.inputs[LiabilityTotals], stated, valued_at, rate)["accrued_liability"].sum()
        )
        at_before, a_point_lower = at_before + given, a_point_lower + given * (1 + stated.accrued_liability)
    if not at_before:
        raise Refusal.of("assumed-return/dedicated-gains-need-liabilities", _RULE, year=step.year)
    return pl.DataFrame(
        {"accrued_liability": at_before, "liability_sensitivity": a_point_lower / at_before - 1}
    )


def _revalued(step: Step, rate: float) -> float:
    return float(revalue(step, rate=rate)["accrued_liability"].sum())


def interest_parts(step: Step) -> None:
    step.put(InterestParts, _interest_parts(step))


def _interest_parts(step: Step) -> pl.DataFrame:
    """The annuity rate, and the retirees' and the expenses' shares. A projection holds the last given."""
    rule, rates = step.policy.return_rule, step.inputs[AnnuityRates]
    assert rule
    if rates.is_empty() and isinstance(step, ProjectedStep):
        rates = step.base.inputs[AnnuityRates]
    if rates.is_empty():
        raise Refusal.of("assumed-return/no-annuity-rates", "inputs/annuity_rates.csv")
    rates = rates.sort("year")
    years = pl.DataFrame({"year": range(step.year - rule.annuity_years + 1, step.year + 1)})
    averaged = years.join_asof(rates, on="year")["annuity_rate"].mean()
    given = rates.row(-1, named=True)
    retired = given["retiree_share"] if given["retiree_share"] is not None else _retiree_share(step)
    parts = pl.DataFrame({"annuity_rate": averaged, "retiree_share": retired})
    if given["expense_share"] is not None:
        return parts.with_columns(expense_share=given["expense_share"])
    assets = totals(
        step.results[SmoothedAssets], expenses=pl.sum("expenses"), market_value=pl.sum("market_value")
    )
    expense_share = share(pl.col("expenses"), pl.col("market_value")).fill_null(0.0)
    return attach(assets.with_columns(expense_share=expense_share), parts).select(
        *keyed(assets), *parts.columns, "expense_share"
    )


def _retiree_share(step: Step) -> float:
    """On this year's census at the rate before; until that comes, the last one known."""
    if Census in step.inputs:
        rate = step.rate_before()["rate_before"].item()
        retirees = step.trial()
        retirees.inputs[Census] = step.inputs[Census].filter(pl.col("status").is_in(IN_PAYMENT))
        return _revalued(retirees, rate) / _revalued(step, rate) if Census in retirees.inputs else 0.0
    for known in (step.results[KnownRuleFigures], step.last(RuleFigures)):
        if len(shares := known["retiree_share"].drop_nulls()):
            return float(shares[0])
    raise Refusal.of("assumed-return/retiree-share-unknown", "inputs/annuity_rates", year=step.year)
