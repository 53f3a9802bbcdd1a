"""The stages that give each rate group its assets."""

from schemas.inputs.admission import RetireeCensus
from schemas.inputs.assets import Returns
from schemas.inputs.census import Census
from schemas.inputs.employers import Accounts, Employers, Mergers
from schemas.inputs.liabilities import LiabilityTotals
from schemas.policy import Policy
from schemas.results.assets import Assets
from schemas.results.contributions import AccountContributions, ContributionRates
from schemas.results.funding import AccountBalances, FundedStatus, RateGroups, SystemReserve
from schemas.results.liabilities import Liabilities
from schemas.results.working import DecidedRate
from transforms.funding.accounts import roll_accounts
from transforms.funding.checks import account_errors
from transforms.funding.expected import EXPECTED_FROM
from transforms.funding.groups import describe_groups, group_errors
from transforms.funding.status import funded_status
from transforms.stage import Stage


def _has_funded_status(policy: Policy) -> bool:
    """Dividends with no funding policy value retired lives alone, and the fund is not all theirs."""
    return policy.amortization is not None or not policy.dividends


ACCOUNTS = Stage(
    "Employer accounts",
    roll_accounts,
    lambda policy: policy.smooths and _has_funded_status(policy),
    inputs=(Accounts,),
    reads=(Assets, DecidedRate),
    optional=(Returns, Census, RetireeCensus, LiabilityTotals, Employers, Mergers, Liabilities, RateGroups),
    last_year=(*EXPECTED_FROM, Census, Mergers, Liabilities, AccountContributions, ContributionRates),
    writes=(AccountBalances, SystemReserve),
    errors=account_errors,
    projected=True,
)
STATUS = Stage(
    "Funded status",
    funded_status,
    _has_funded_status,
    reads=(RateGroups,),
    optional=(LiabilityTotals, Assets, Liabilities, AccountBalances),
    writes=(FundedStatus,),
    projected=True,
)
STAGES = (
    Stage(
        "Rate groups",
        describe_groups,
        inputs=(Employers, Mergers),
        optional=(Returns, Census, RetireeCensus, LiabilityTotals, Accounts, Liabilities),
        last_year=(Census, LiabilityTotals, RateGroups),
        writes=(RateGroups,),
        errors=group_errors,
    ),
    ACCOUNTS,
    STATUS,
)
