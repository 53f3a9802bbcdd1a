"""The stages that give each rate group its assets."""

from collections.abc import Iterator

from schemas.errors import Fault
from schemas.inputs.employers import Accounts, Employers, Mergers
from schemas.policy import Policy
from schemas.results.liabilities import Liabilities
from transforms.funding.accounts import roll_accounts
from transforms.funding.checks import account_faults
from transforms.funding.groups import describe_groups, group_faults
from transforms.funding.mergers import merger_faults
from transforms.funding.status import funded_status
from transforms.funding.studies import review_studies, study_faults
from transforms.step import Stage, Step


def _group_faults(step: Step) -> Iterator[Fault]:
    yield from group_faults(step)
    yield from merger_faults(step)


def _has_funded_status(policy: Policy) -> bool:
    """Dividends with no funding policy value retired lives alone, and the fund is not all theirs."""
    return policy.amortization is not None or not policy.dividends


def _groups(step: Step) -> None:
    if Liabilities in step.results:
        describe_groups(step)


def _status(step: Step) -> None:
    if Liabilities in step.results:
        funded_status(step)


STAGES = (
    Stage("Rate groups", _groups, lambda policy: True, reads=(Employers, Mergers), faults=_group_faults),
    Stage(
        "Employer accounts",
        roll_accounts,
        lambda policy: policy.smooths and _has_funded_status(policy),
        reads=(Accounts,),
        faults=account_faults,
        projected=True,
    ),
    Stage("Funded status", _status, _has_funded_status, projected=True),
    Stage("Studies", review_studies, lambda policy: bool(policy.studies), faults=study_faults),
)
