"""The stage that holds a year's results to their limits, and reports the waivers that were not needed."""

from dataclasses import replace

import polars as pl

from schemas.inputs.admission import FileParts
from schemas.inputs.assets import ExpenseHistory, OpeningGains
from schemas.inputs.employers import Additions, InternalAccounts
from schemas.inputs.expectations import OwnExpectations
from schemas.inputs.gasb import EmployerContributions, GasbHistory, OpeningDeferrals
from schemas.inputs.layers import Elections, OpeningLayers, PayrollHistory
from schemas.inputs.reserves import OpeningAdjustments
from schemas.inputs.waivers import Waivers
from schemas.results.assets import Assets
from schemas.results.contributions import EmployerRates
from schemas.results.dividends import AnnuityFunds, Dividends
from schemas.results.funding import FundedStatus, RateGroups
from schemas.results.gain_sources import DemographicSplits
from schemas.results.history import PublishedValuations
from schemas.results.layers import GainLoss
from schemas.results.liabilities import Liabilities, LiabilitiesByStatus
from schemas.sources.read_log import findings_in
from transforms.quality.evaluator import by_name, judge, unused_waivers
from transforms.quality.limits import LIMITS, OF_CENSUS, OF_RATE_TABLES, OF_RESULTS, OTHER_LOSS
from transforms.stage import Stage
from transforms.step import Step


def _compute(step: Step) -> None:
    # The census and the tables were judged as they were read, so the read log has the waivers that they used.
    logged = findings_in(step.inputs[FileParts].filter(code="plausibility/waived"))
    used = {(one.parameters["limit"], one.parameters["subject"]) for one in logged}
    waivers = by_name(step.inputs[Waivers], list(LIMITS))
    waivers = waivers.filter(
        pl.Series([pair not in used for pair in waivers["gate", "subject"].rows()], dtype=pl.Boolean)
    )
    found = judge(OF_RESULTS, step, waivers)
    for one in found:
        step.record(one.finding)
    own = set(step.inputs[OwnExpectations]["gate"])  # A waiver may be for a gate that has a limit's name.
    limits = [limit for limit in (*OF_CENSUS, *OF_RATE_TABLES, *OF_RESULTS) if limit.name not in own]
    if GainLoss in step.results and DemographicSplits not in step.results:  # A what-if leaves the split out.
        limits = [limit for limit in limits if limit is not OTHER_LOSS]
    for one in unused_waivers(limits, waivers, found):
        step.record(replace(one.finding, place=""))


STAGE = Stage(
    "Plausibility of results",
    _compute,
    optional=(
        *(OpeningGains, OpeningLayers, Elections, InternalAccounts, Additions, OpeningAdjustments),
        *(OpeningDeferrals, EmployerContributions, GasbHistory, PayrollHistory, ExpenseHistory),
        *(Waivers, OwnExpectations, FileParts, PublishedValuations),
        *(Assets, Liabilities, RateGroups, FundedStatus, EmployerRates, AnnuityFunds, Dividends),
        *(GainLoss, DemographicSplits, LiabilitiesByStatus),
    ),
)
