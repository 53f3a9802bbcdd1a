"""What a projection assumes and leaves out, in words that are stored and shown with it."""

from collections.abc import Iterator, Sequence

import polars as pl

from schemas.findings.wording import few
from schemas.formats import counted, percent, short_dollars
from schemas.inputs.decisions import Decisions
from schemas.inputs.employers import Additions
from schemas.inputs.normal_costs import FutureNormalCosts
from schemas.policy.projection import Projection
from schemas.results.assets import Assets
from schemas.results.contributions import ContributionBuildup
from schemas.results.funding import FundedStatus, RateGroups
from schemas.results.liabilities import BenefitPayments, Liabilities
from transforms.keys import ACCOUNT, attach
from transforms.projection.years import Scenario
from transforms.step import Step


def notes(base: Step, scenarios: Sequence[Scenario]) -> Iterator[str]:
    current, groups = scenarios[0], scenarios[0].start.results[RateGroups]
    yield from _markets(current)
    if len(scenarios) > 1 and not current.market.funds and len(current.market.given) < len(current.policies):
        yield "Where no return is given, each policy earns the one that it assumes."
    yield from _rate(current)
    if groups.height:
        yield from _totals(groups)
        yield from _liabilities(base, current)
        yield from _run_off(scenarios)
        yield from _left_out(base, current)
    if len(bare := base.results[Assets].filter(~pl.col("fund").is_in(groups["fund"].implode()))["fund"]):
        yield (
            f"No liabilities or contribution rates are projected for {_names(bare)}: there, cash flows stay "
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
            f"{fund} {percent(of_fund.geometric_return)} with a volatility of {percent(of_fund.volatility)}"
            for fund, of_fund in market.funds.items()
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
            "Under the current policy the Board is taken to adopt each recommendation of its return rule. "
            f"What the rule takes from outside, such as the survey, stays as in {current.base.year}."
        )
    if decided := [str(year) for year, inputs in current.inputs.items() if Decisions in inputs]:
        yield f"The Board's decisions for {', '.join(decided)} apply on every path, without any condition."


def _totals(groups: pl.DataFrame) -> Iterator[str]:
    if groups.height > 1:
        yield (
            f"Each of the {groups.height:,} rate groups is projected on its own, and the plan's "
            "contributions are the sum of theirs: no group's surplus lowers another's bill. The plan's "
            "funded ratio and unfunded liability are totals, so a group can be short while the plan is not."
        )


def _run_off(scenarios: Sequence[Scenario]) -> Iterator[str]:
    spent = pl.concat(rows.filter("run_off") for scenario in scenarios for rows in scenario.outlook.values())
    if spent.height:
        yield (
            f"Benefits use up the whole liability of {_names(spent['rate_group'])}, the first by "
            f"{spent['year'].sort()[0]}. From then on, such a group pays out only what it accrues, unless "
            "[projection.groups] gives it a lower benefit_growth."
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
            f"No census gives the cash flows of {_names(stated['rate_group'])}. Payroll and normal cost grow "
            f"by {percent(growth)} a year, and benefits by {percent(benefits)}{but}."
        )


def _left_out(base: Step, current: Scenario) -> Iterator[str]:
    policy, assets = next(iter(current.policies.values())), base.results[Assets]
    settings, billed = policy.projection or Projection(), base.results[ContributionBuildup]
    closed = [name for name, group in settings.groups.items() if not group.new_entrants]
    on_covered = attach(billed, base.results[Liabilities].select(*ACCOUNT, "payroll"), *ACCOUNT).filter(
        pl.col("rate_group").is_in(closed), pl.col("base_payroll") > pl.col("payroll")
    )
    if on_covered.height:
        yield (
            f"The rate of {_names(on_covered['rate_group'])} was set on covered payroll, but nobody replaces "
            'those who leave, so it brings in too little. contributions.payroll = "expected" suits a closed '
            "group, and is what its later rates are projected on."
        )
    assumed = any(policy.contributions_for(name).expenses for name in (None, *policy.classes))
    if (spent := float(assets["expenses"].sum())) and not (settings.expense_rate or assumed):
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
        yield f"The future normal cost rates given for {_names(groups)} are left out."
    if base.policy.amortization and base.policy.amortization.elections:
        yield "Employers make no new elections. The layers of earlier ones run on."
    gap = float(base.results[FundedStatus]["actuarial_assets"].sum()) - float(assets["actuarial_value"].sum())
    given = (base.results[FundedStatus]["assets_from"] == "liabilities").any()
    if given and abs(gap) > 1e-4 * float(assets["actuarial_value"].sum()):
        yield (
            f"The actuarial assets given in `liabilities` differ from the funds' by {short_dollars(gap)}. "
            f"From {base.year + 1} they are computed, so that year's gain or loss has the difference."
        )


def _names(groups: pl.Series) -> str:
    return few(groups.unique(maintain_order=True).to_list())
