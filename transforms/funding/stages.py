"""The stages that give each rate group its assets."""

from schemas.inputs.employers import Employers
from schemas.results.liabilities import Liabilities
from transforms.funding.groups import describe_groups, group_faults
from transforms.funding.status import funded_status
from transforms.step import Stage, Step


def _groups(step: Step) -> None:
    if Liabilities in step.results:
        describe_groups(step)


def _status(step: Step) -> None:
    if Liabilities in step.results:
        funded_status(step)


STAGES = (
    Stage("Rate groups", _groups, applies=lambda policy: True, reads=(Employers,), faults=group_faults),
    Stage("Funded status", _status, applies=lambda policy: True, projected=True),
)
