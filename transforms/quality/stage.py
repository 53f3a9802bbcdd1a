"""The stage that holds a year's results to their limits, and reports the waivers that were not needed."""

from dataclasses import replace

from schemas.inputs.assets import OpeningGains
from schemas.inputs.census import Census
from schemas.inputs.decrements import DecrementRates
from schemas.inputs.employers import Additions, InternalAccounts
from schemas.inputs.expectations import OwnExpectations
from schemas.inputs.gasb import EmployerContributions, GasbHistory, OpeningDeferrals
from schemas.inputs.layers import Elections, OpeningLayers
from schemas.inputs.reserves import OpeningAdjustments
from schemas.inputs.waivers import Waivers
from schemas.results.assets import Assets
from schemas.results.contributions import EmployerRates
from schemas.results.dividends import AnnuityFunds, Dividends
from schemas.results.funding import FundedStatus, RateGroups
from schemas.results.liabilities import Liabilities
from transforms.quality.evaluator import by_name, judge, unused_waivers
from transforms.quality.extracts import Extracts
from transforms.quality.limits import LIMITS, OF_CENSUS, OF_RATE_TABLES, OF_RESULTS
from transforms.stage import Stage
from transforms.step import Step


def _compute(step: Step) -> None:
    waivers = by_name(step.inputs[Waivers], list(LIMITS))
    found = judge(OF_RESULTS, step, waivers)
    for one in found:
        step.record(one.finding)
    # The census and the tables were judged as they were read. Only their waived limits are measured again.
    if waived := [limit for limit in OF_CENSUS if limit.name in waivers["gate"]]:
        found += judge(waived, Extracts(step.inputs[Census], step.policy, step.year), waivers)
    found += judge([limit for limit in OF_RATE_TABLES if limit.name in waivers["gate"]], step, waivers)
    own = step.inputs[OwnExpectations]["gate"]  # A waiver may be for a gate that has a limit's name.
    limits = [limit for limit in (*OF_CENSUS, *OF_RATE_TABLES, *OF_RESULTS) if limit.name not in own]
    for one in unused_waivers(limits, waivers, found):
        step.record(replace(one.finding, place=""))


STAGE = Stage(
    "Plausibility of results",
    _compute,
    optional=(
        *(OpeningGains, OpeningLayers, Elections, InternalAccounts, Additions, OpeningAdjustments),
        *(OpeningDeferrals, EmployerContributions, GasbHistory),
        *(Waivers, OwnExpectations, Census, DecrementRates),
        *(Assets, Liabilities, RateGroups, FundedStatus, EmployerRates, AnnuityFunds, Dividends),
    ),
)
