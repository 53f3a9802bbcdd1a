"""The one list of stages. Prefect runs them as tasks; previews and projections run them directly."""

from flows import intake
from schemas.policy import Policy
from transforms import totals
from transforms.amortization import stage as amortization
from transforms.assets import stage as assets
from transforms.contributions import stages as contributions
from transforms.disclosures import stages as disclosures
from transforms.dividends import stages as dividends
from transforms.experience import stages as experience
from transforms.funding import stages as funding
from transforms.liabilities import stages as liabilities
from transforms.rates import stages as rates
from transforms.step import Stage, Step

STAGES: tuple[Stage, ...] = (
    *intake.STAGES,
    assets.STAGE,
    *rates.STAGES,
    *liabilities.STAGES,
    totals.STAGE,
    *funding.STAGES,
    experience.GAIN_AND_LOSS,
    amortization.STAGE,
    *contributions.STAGES,
    experience.CHANGE_IN_RATE,
    *rates.COST_STAGES,
    *dividends.STAGES,
    *disclosures.STAGES,
)


def stages_for(policy: Policy) -> list[Stage]:
    return [stage for stage in STAGES if stage.applies(policy)]


def compute(step: Step) -> Step:
    """Run every stage of a year, without Prefect."""
    for stage in stages_for(step.policy):
        stage.compute(step)
    return step
