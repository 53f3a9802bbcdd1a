"""What a projection assumes, merges and leaves out, in words that are stored and shown with it."""

from collections.abc import Iterator

import polars as pl

from schemas.formats import counted, percent, short_dollars
from schemas.inputs.decisions import Decisions
from schemas.inputs.employers import Additions
from schemas.inputs.normal_costs import FutureNormalCosts
from schemas.policy.projection import Projection
from schemas.results.assets import Assets
from schemas.results.funding import FundedStatus
from schemas.results.liabilities import BenefitPayments, Liabilities
from transforms.faults import listed
from transforms.keys import ACCOUNT
from transforms.projection.years import Scenario
from transforms.step import Step

MERGED = "rate groups are merged into"


def notes(base: Step, current: Scenario, parts: pl.DataFrame) -> Iterator[str]:
    yield from _markets(current)
    yield from _rate(current)
    if parts.height:
        yield from _merging(parts)
        yield from _liabilities(base, current)
        yield from _left_out(base, current)
    if len(bare := base.results[Assets].filter(~pl.col("fund").is_in(parts["fund"].implode()))["fund"]):
        yield (
            f"No liabilities or contribution rates are projected for {listed(bare)}: there, cash flows stay "
            f"at their {base.year} share of market value."
        )


def _markets(current: Scenario) -> Iterator[str]:
    market, policy = current.market, next(iter(current.policies.values()))
    assumed = "long-term" if policy.assumptions.long_term_return is not None else "assumed"
    if len(spreads := set(market.funds.values())) == 1:
        [spread] = spreads
        yield (
            f"Returns are lognormal and independent from year to year: {percent(spread.geometric_return)} "
            f"compound, with a volatility of {percent(spread.volatility)}."
        )
    elif spreads:
        each = "; ".join(
            f"{fund} {percent(own.geometric_return)} with a volatility of {percent(own.volatility)}"
            for fund, own in market.funds.items()
        )
        yield f"Returns are lognormal and independent from year to year, and the funds move together: {each}."
    elif market.given:
        then = f", and then the {assumed} return" if len(market.given) < len(current.policies) else ""
        yield f"Every fund earns {', '.join(percent(earned, 1) for earned in market.given)}{then}."
    else:
        yield f"Every fund earns the {assumed} return, so this is one path and shows no market risk."


def _rate(current: Scenario) -> Iterator[str]:
    if any(policy.return_rule for policy in current.policies.values()):
        yield (
            "Under the current policy the Board adopts each recommendation of its return rule. "
            f"What the rule takes from outside, such as the survey, stays as in {current.base.year}."
        )
    if decided := [str(year) for year, inputs in current.inputs.items() if Decisions in inputs]:
        yield f"The Board's decisions for {', '.join(decided)} apply on every path, without any condition."


def _merging(parts: pl.DataFrame) -> Iterator[str]:
    merged = parts.filter(pl.col("part") != pl.col("rate_group"))
    if merged.height:
        yield (
            f"{merged.height:,} {MERGED} {merged['part'].n_unique():,}, by fund and "
            "class. Surpluses then offset deficits: the floor of 0 on a rate, a corridor and a fresh start "
            "apply to the total, not to each employer."
        )


def _liabilities(base: Step, current: Scenario) -> Iterator[str]:
    policy = next(iter(current.policies.values()))
    settings, growth = policy.projection or Projection(), policy.assumptions.payroll_growth
    but = f" (but see [projection.groups] for {', '.join(settings.groups)})" if settings.groups else ""
    if BenefitPayments in base.results:
        yield (
            "Members leave, retire and die exactly as assumed. New entrants like the latest hires keep "
            f"payroll growing by {percent(growth)} a year{but}."
        )
    if len(stated := base.results[Liabilities].join(base.results[BenefitPayments], on=ACCOUNT, how="anti")):
        benefits = growth if settings.benefit_growth is None else settings.benefit_growth
        yield (
            f"No census gives the cash flows of {listed(stated['rate_group'])}. Payroll and normal cost grow "
            f"by {percent(growth)} a year, and benefits by {percent(benefits)}{but}."
        )


def _left_out(base: Step, current: Scenario) -> Iterator[str]:
    policy, assets = next(iter(current.policies.values())), base.results[Assets]
    if (spent := float(assets["expenses"].sum())) and not (policy.projection or Projection()).expense_rate:
        yield (
            f"Expenses ({short_dollars(spent)} in {base.year}) are taken to be met by the return or by "
            "other_costs. Set expense_rate in [projection] for any that are not."
        )
    if policy.credits_regular_interest:
        yield (
            "Accounts earn regular interest whatever the market does, so funded ratios and rates show no "
            "market loss. That falls on the system's reserve, whose deficit no employer's rate pays for."
        )
    if len(employers := base.inputs[Additions]["employer_id"].unique()):
        yield f"The agreed additions of {counted(len(employers), 'employer')} are left out."
    if len(groups := base.inputs[FutureNormalCosts]["rate_group"]):
        yield f"The future normal cost rates given for {listed(groups)} are left out."
    if base.policy.amortization and base.policy.amortization.elections:
        yield "Employers make no new elections. The layers of earlier ones run on."
    gap = float(base.results[FundedStatus]["actuarial_assets"].sum()) - float(assets["actuarial_value"].sum())
    given = (base.results[FundedStatus]["assets_from"] == "liabilities").any()
    if given and abs(gap) > 1e-4 * float(assets["actuarial_value"].sum()):
        yield (
            f"The actuarial assets given in `liabilities` differ from the funds' by {short_dollars(gap)}. "
            f"From {base.year + 1} they are computed, so that year's gain or loss has the difference."
        )
