"""The stages that give each rate group its assets."""

from collections.abc import Iterator

from schemas.findings import Finding
from schemas.inputs.assets import Returns
from schemas.inputs.census import Census
from schemas.inputs.employers import Accounts, Employers, Mergers
from schemas.inputs.liabilities import LiabilityTotals
from schemas.policy import Policy
from schemas.results.assets import Assets
from schemas.results.contributions import AccountContributions, ContributionRates
from schemas.results.funding import AccountBalances, FundedStatus, RateGroups, SystemReserve
from schemas.results.liabilities import BenefitPayments, Liabilities
from schemas.results.working import DecidedRate
from transforms.funding.accounts import roll_accounts
from transforms.funding.checks import account_errors
from transforms.funding.groups import describe_groups, group_errors
from transforms.funding.mergers import merger_errors
from transforms.funding.status import funded_status
from transforms.stage import Stage
from transforms.step import Step


def _group_errors(step: Step) -> Iterator[Finding]:
    yield from group_errors(step)
    yield from merger_errors(step)


def _has_funded_status(policy: Policy) -> bool:
    """Dividends with no funding policy value retired lives alone, and the fund is not all theirs."""
    return policy.amortization is not None or not policy.dividends


def _groups(step: Step) -> None:
    if Liabilities in step.results:
        describe_groups(step)


def _status(step: Step) -> None:
    if Liabilities in step.results:
        funded_status(step)


ACCOUNTS = Stage(
    "Employer accounts",
    roll_accounts,
    lambda policy: policy.smooths and _has_funded_status(policy),
    inputs=(Accounts,),
    reads=(Assets, DecidedRate),
    optional=(Returns, Census, LiabilityTotals, Employers, Mergers, Liabilities, RateGroups),
    last_year=(
        Census,
        Mergers,
        Liabilities,
        AccountContributions,
        ContributionRates,
        LiabilityTotals,
        BenefitPayments,
        AccountBalances,
        FundedStatus,
    ),
    writes=(AccountBalances, SystemReserve),
    faults=account_errors,
    projected=True,
)
STATUS = Stage(
    "Funded status",
    _status,
    _has_funded_status,
    reads=(RateGroups,),
    optional=(LiabilityTotals, Assets, Liabilities, AccountBalances),
    writes=(FundedStatus,),
    projected=True,
)
STAGES = (
    Stage(
        "Rate groups",
        _groups,
        lambda policy: True,
        inputs=(Employers, Mergers),
        optional=(Returns, Census, LiabilityTotals, Accounts, Liabilities),
        last_year=(Census, LiabilityTotals, RateGroups),
        writes=(RateGroups,),
        faults=_group_errors,
    ),
    ACCOUNTS,
    STATUS,
)
