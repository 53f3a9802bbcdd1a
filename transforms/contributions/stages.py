"""The stages that set what employers pay."""

from schemas.inputs.employers import Additions
from schemas.policy import Policy
from transforms.contributions.bills import set_contributions
from transforms.contributions.employers import employer_rates
from transforms.contributions.revenue import allocate_revenue
from transforms.step import Stage


def _amortizes(policy: Policy) -> bool:
    return policy.amortization is not None


STAGES = (
    Stage("Dedicated revenue", allocate_revenue, lambda policy: bool(policy.revenue), projected=True),
    Stage("Contribution rates", set_contributions, _amortizes, projected=True),
    Stage("Employer rates", employer_rates, _amortizes, reads=(Additions,)),
)
