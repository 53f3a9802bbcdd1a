"""The stages of GASB 67 and 68."""

from schemas.inputs.assets import Returns
from schemas.inputs.decrements import DecrementRates
from schemas.inputs.employers import Accounts, Mergers
from schemas.inputs.gasb import EmployerContributions, GasbHistory, MonthlyFlows, OpeningDeferrals
from schemas.inputs.layers import Elections
from schemas.inputs.liabilities import LiabilityTotals
from schemas.policy import Policy
from schemas.results.assets import Assets
from schemas.results.contributions import ContributionRates, EmployerRates
from schemas.results.disclosures import GasbLiabilities, GasbProjection, GasbShares
from schemas.results.funding import AccountBalances, RateGroups
from schemas.results.gasb import GasbDeferrals, GasbEmployers, GasbExpense, GasbRunOff, MoneyWeightedReturns
from schemas.results.layers import GainLoss
from schemas.results.liabilities import Liabilities, LiabilitiesByStatus
from schemas.results.rates import RateDecisions
from schemas.results.working import DecidedRate
from transforms.gasb import deferrals, employers, expense, money_weighted
from transforms.gasb.flows import payer_errors
from transforms.gasb.liability import net_liability
from transforms.payoff.funding import LAST_YEAR, OPTIONAL, READS
from transforms.repricing.groups import REPRICED_FROM, REPRICED_FROM_EARLIER
from transforms.stage import Stage
from transforms.step import Step


def _applies(policy: Policy) -> bool:
    return bool(policy.amortization and policy.gasb)


def _account_for_the_year(step: Step) -> None:
    paid = employers.paid_by_each(step)
    groups, of_groups = expense.of_groups(step, paid)
    of_employers = employers.put_figures(step, groups, paid)
    deferrals.put(step, of_groups, of_employers)
    strays = step.inputs[GasbHistory].join(groups, "rate_group", "anti", maintain_order="left")
    step.report_groups("gasb/history-unused", strays)


STAGES = (
    Stage(
        "GASB",
        net_liability,
        _applies,
        reads=READS,
        optional=(*OPTIONAL, *REPRICED_FROM, LiabilityTotals, LiabilitiesByStatus),
        last_year=(*LAST_YEAR, *REPRICED_FROM_EARLIER, GasbLiabilities),
        writes=(GasbLiabilities, GasbProjection),
    ),
    Stage(
        "Pension expense",
        _account_for_the_year,
        _applies,
        inputs=(OpeningDeferrals, EmployerContributions, GasbHistory),
        reads=(DecidedRate, Liabilities, RateGroups, EmployerRates, GasbLiabilities),
        optional=(
            *REPRICED_FROM,
            *(Returns, Accounts, Elections, LiabilityTotals, Assets, AccountBalances, GainLoss),
            LiabilitiesByStatus,
        ),
        last_year=(
            *(DecrementRates, Mergers, RateDecisions, Liabilities, ContributionRates, EmployerRates),
            *(LiabilitiesByStatus, GasbLiabilities, GasbExpense, GasbEmployers, GasbDeferrals),
        ),
        writes=(GasbExpense, GasbShares, GasbEmployers, GasbDeferrals, GasbRunOff),
        errors=payer_errors,
    ),
    Stage(
        "Money-weighted return",
        money_weighted.put_returns,
        lambda policy: _applies(policy) and policy.smooths,
        inputs=(MonthlyFlows,),
        reads=(Assets,),
        optional=(Returns,),
        writes=(MoneyWeightedReturns,),
        errors=money_weighted.month_errors,
    ),
)
