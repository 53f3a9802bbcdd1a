"""The year-end's stages. Prefect runs them as tasks; previews and projections run them directly."""

from flows import intake
from schemas.policy import Policy
from schemas.results.funding import RateGroups
from transforms.amortization import growth
from transforms.amortization import stage as amortization
from transforms.asop4 import stage as asop4
from transforms.assets import stage as assets
from transforms.assumed_return import stages as assumed_return
from transforms.assumed_return import vote
from transforms.census import bands
from transforms.contributions import stages as contributions
from transforms.cost_method import stage as cost_method
from transforms.cost_of_change import stage as cost_of_change
from transforms.dividends import stages as dividends
from transforms.exposures import stage as exposures
from transforms.funding import holders
from transforms.funding import stages as funding
from transforms.gain_loss import stages as gain_loss
from transforms.gain_loss.sources import stage as gain_sources
from transforms.gasb import stages as gasb
from transforms.history import stage as history
from transforms.liabilities import assumed_rates, lives
from transforms.liabilities import stages as liabilities
from transforms.market_range import stage as market_range
from transforms.payoff import one_loss, open_group
from transforms.payoff import stage as payoff
from transforms.pipeline import Pipeline
from transforms.projection import liabilities as projected
from transforms.proposal import layers as proposed_layers
from transforms.quality import stage as quality
from transforms.replication import stage as replication
from transforms.retiree_estimate import stage as retiree_estimate
from transforms.stage import Stage
from transforms.step import Step
from transforms.studies import stage as studies
from transforms.totals import stage as totals

PIPELINE = Pipeline(
    [
        *intake.STAGES,
        assets.STAGE,
        *assumed_return.STAGES,
        vote.STAGE,
        liabilities.STAGE,
        lives.STAGE,
        retiree_estimate.STAGE,
        totals.STAGE,
        *funding.STAGES,
        holders.STAGE,
        bands.STAGE,
        assumed_rates.STAGE,
        exposures.STAGE,
        studies.STAGE,
        gain_loss.GAIN_AND_LOSS,
        cost_method.STAGE,
        growth.STAGE,
        amortization.STAGE,
        *contributions.STAGES,
        gain_loss.CHANGE_IN_RATE,
        gain_sources.STAGE,
        history.STAGE,
        gain_loss.FIRST_YEAR,
        cost_of_change.STAGE,
        market_range.STAGE,
        *dividends.STAGES,
        quality.STAGE,
        open_group.STAGE,
        payoff.STAGE,
        proposed_layers.STAGE,
        one_loss.STAGE,
        *gasb.STAGES,
        asop4.STAGE,
        replication.STAGE,
    ]
)

PROJECTION = Pipeline(
    [*(stage for stage in PIPELINE.stages if stage.projected), projected.VALUE, projected.SPLIT],
    given=(RateGroups,),
)
"""The stages that carry a path, with liabilities rolled forward where they would be valued."""


def stages_for(policy: Policy) -> list[Stage]:
    return PIPELINE.for_policy(policy)


def compute(step: Step, gated: bool = True) -> Step:
    """Run every stage of a year, without Prefect. It is left with the results that a run stores.

    The gates can be left out of a year that is not to be recorded: any that blocks did so as it was read.
    """
    for stage in stages_for(step.policy):
        if gated or not stage.gate:
            stage.run(step)
    step.results = step.results.stored()
    return step
