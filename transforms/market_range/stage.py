"""The stage that values an estimate again for a range of the year's market returns.

Each return is a path, and the year's own stages run on all of them at once. Liabilities depend on the market
only through the rate decided, so they are valued once for each such rate.
"""

import polars as pl

from schemas.errors import Refusal
from schemas.inputs.assets import Returns
from schemas.inputs.employers import Accounts
from schemas.inputs.layers import Elections
from schemas.inputs.liabilities import LiabilityTotals
from schemas.results.assets import Assets
from schemas.results.contributions import ContributionRates
from schemas.results.funding import AccountBalances, FundedStatus
from schemas.results.liabilities import BenefitPayments, Liabilities, LiabilitySensitivities
from schemas.results.markets import MarketOutcomes, MarketTests
from schemas.results.rates import RuleFigures
from schemas.results.working import DecidedRate, KnownRuleFigures
from schemas.table import PATH
from transforms.amortization import stage as amortization
from transforms.assets import stage as assets
from transforms.assets.market import newest
from transforms.assumed_return import stages as assumed_return
from transforms.assumed_return.actual import plan_return
from transforms.assumed_return.figures import year_figures
from transforms.assumed_return.rules import answers, recommend
from transforms.contributions import stages as contributions
from transforms.cost_method import stage as cost_method
from transforms.cost_method.frozen import from_members
from transforms.decimals import share
from transforms.funding import stages as funding
from transforms.funding.checks import estimated_funds
from transforms.gain_loss import stages as gain_loss
from transforms.keys import ACCOUNT, attach, on_paths, stack, totals
from transforms.liabilities import stages as liabilities
from transforms.market_range.returns import at_market_return
from transforms.repricing.sensitivity import TYPICAL
from transforms.retiree_estimate import stage as retiree_estimate
from transforms.stage import Stage, run_those_that_apply
from transforms.step import Step
from transforms.totals import stage as liability_totals

STEP, REACH = 0.005, 0.15
"""The returns are this far apart, and go this far to each side of the estimate's."""

_TO_THE_RATE = (assets.STAGE, *assumed_return.DECIDING)
_LIABILITIES = (liabilities.STAGE, retiree_estimate.STAGE, liability_totals.STAGE)
_FUNDING = (funding.ACCOUNTS, funding.STATUS)
_CONTRIBUTIONS = (cost_method.STAGE, amortization.STAGE, contributions.REVENUE, contributions.RATES)
path = pl.col(PATH)


def _compute(step: Step) -> None:
    if not estimated_funds(step):
        return
    scenarios = _market_returns(step)
    markets = step.trial()
    markets.inputs[Returns] = at_market_return(step, scenarios)
    markets.results[KnownRuleFigures] = step.results[RuleFigures]
    run_those_that_apply(_TO_THE_RATE, markets)
    funds, decided = markets.results[Assets], on_paths(markets.results[DecidedRate], scenarios)
    outcomes = attach(scenarios, totals(funds, market_value=pl.sum("market_value")))
    outcomes = attach(outcomes, plan_return(funds, "smoothed").rename({"actual_return": "smoothed_return"}))
    outcomes = attach(outcomes, decided)
    if FundedStatus in step.results:
        by_rate = decided.partition_by("rate_after", maintain_order=True)
        outcomes = attach(outcomes, stack(*(_at_one_rate(step, markets, paths) for paths in by_rate)))
    step.put(MarketOutcomes, outcomes.drop(PATH))
    if rule := step.policy.return_rule:
        tests = answers(recommend(year_figures(markets), rule), rule)
        step.put(MarketTests, attach(tests, scenarios).drop(PATH).sort("market_return", "line"))


def _market_returns(step: Step) -> pl.DataFrame:
    """Round returns on both sides of the estimate's, and that one."""
    estimated = round(plan_return(step.results[Assets], "market").item() or 0.0, 10)
    middle, reach = round(estimated / STEP), round(REACH / STEP)
    returns = {estimated, *(round(count * STEP, 10) for count in range(middle - reach, middle + reach + 1))}
    scenarios = pl.DataFrame({"market_return": sorted(returns)}).filter(pl.col("market_return") > -1)
    return scenarios.with_row_index(PATH)


def _at_one_rate(step: Step, markets: Step, decided: pl.DataFrame) -> pl.DataFrame:
    """The funded ratio and the employers' rate on the paths that end with this one assumed return."""
    valued = step.trial()
    valued.results[DecidedRate] = decided.head(1).drop(PATH)
    if valued.rate_after != step.rate_after:
        try:
            _value_liabilities(step, valued)
        except Refusal as rejection:
            return _rejected(decided[PATH], rejection)
    return _on_paths(valued, markets, decided[PATH])


def _value_liabilities(step: Step, trial: Step) -> None:
    """An actuary's totals are at the rate that was really decided, and move from there."""
    if LiabilityTotals in step.inputs:
        given = step.inputs[LiabilityTotals]
        trial.inputs[LiabilityTotals] = given.with_columns(pl.col("discount_rate").fill_null(step.rate_after))
        if not step.policy.sensitivities:
            trial.policy = step.policy.model_copy(update={"sensitivities": TYPICAL})
            step.report("totals/rule-of-thumb-at-other-returns")
    for model in (Liabilities, LiabilitySensitivities, BenefitPayments):
        trial.results[model] = model.no_rows()
    run_those_that_apply(_LIABILITIES, trial)


def _on_paths(valued: Step, markets: Step, paths: pl.Series) -> pl.DataFrame:
    """A path can be rejected, as when a surplus that an employer elected is gone. Halving finds which."""
    try:
        return _funded(valued, markets, paths)
    except Refusal as rejection:
        if len(paths) == 1:
            return _rejected(paths, rejection)
    half = len(paths) // 2
    return stack(*(_on_paths(valued, markets, part) for part in (paths[:half], paths[half:])))


def _rejected(paths: pl.Series, rejection: Refusal) -> pl.DataFrame:
    error = rejection.faults[0]
    return paths.to_frame().with_columns(not_valued=pl.lit(f"{error.place}: {error.cause}"))


def _funded(valued: Step, markets: Step, paths: pl.Series) -> pl.DataFrame:
    trial, chosen = valued.trial(), path.is_in(paths.implode())
    trial.results[Assets] = markets.results[Assets].filter(chosen)
    # The accounts' flows do not depend on the market, so those already estimated are taken as final.
    returns = newest(markets.inputs[Returns].filter(chosen))
    trial.inputs[Returns] = returns.with_columns(as_of=pl.lit(None, pl.Date))
    flows = valued.results[AccountBalances].with_columns(year=valued.year)
    if valued.policy.cost_method == "frozen_entry_age":
        flows = attach(flows, from_members(valued), *ACCOUNT)
    trial.inputs[Accounts] = Accounts.conform(on_paths(flows, returns))
    run_those_that_apply(_FUNDING, trial)
    sums = {name: pl.sum(name) for name in ("actuarial_assets", "accrued_liability")}
    figures = totals(trial.results[FundedStatus], **sums).with_columns(
        funded_ratio=share(pl.col("actuarial_assets"), pl.col("accrued_liability"))
    )
    if not trial.policy.amortization:
        return figures
    if _layers_follow_sources(trial):
        gain_loss.GAIN_AND_LOSS.run(trial)
    run_those_that_apply(_CONTRIBUTIONS, trial)
    rated = pl.col("contribution_rate").is_not_null()
    amount, payroll = pl.col("contribution_amount"), pl.col("contribution_payroll")
    required = totals(
        trial.results[ContributionRates],
        contribution_amount=amount.sum(),
        contribution_rate=share(amount.filter(rated).sum(), payroll.filter(rated).sum()),
    )
    return attach(figures, required)


def _layers_follow_sources(step: Step) -> bool:
    policies = map(step.policy.amortization_for, (None, *step.policy.classes))
    frozen = step.policy.cost_method == "frozen_entry_age"
    return frozen or Elections in step.inputs or any(policy.sources for policy in policies)


STAGE = Stage(
    "Other market returns",
    _compute,
    lambda policy: policy.smooths,
    reads=(Assets, DecidedRate),
    writes=(MarketOutcomes, MarketTests),
    reruns=(*_TO_THE_RATE, *_LIABILITIES, *_FUNDING, gain_loss.GAIN_AND_LOSS, *_CONTRIBUTIONS),
)
