"""Figures that one stage hands to another on the way to a result. No run stores them."""

from schemas import fields
from schemas.results.assets import AssetRecognition, Assets
from schemas.results.liabilities import BenefitPayments, Liabilities, LiabilitySensitivities
from schemas.results.rates import RateDecisions, RuleFigures
from schemas.table import Result, column


class SmoothedAssets(Assets, table="smoothed_assets", stored=False):
    """The assets that the rule sees, before it dedicates any gain to a cut."""


class SmoothedRecognition(AssetRecognition, table="smoothed_recognition", stored=False):
    """The installments of gains and losses, before any gain is dedicated."""


class InterestParts(RuleFigures, table="interest_parts", stored=False):
    """The parts of the formula for regular interest."""


class KnownRuleFigures(RuleFigures, table="known_rule_figures", stored=False):
    """An earlier version's figures for the rule, which stand in for a census that is not read."""


class DecidedRate(RateDecisions, table="decided_rate", stored=False):
    """The year's decision, without the returns at which it would have been another."""


class BreakEven(Result, table="break_even", stored=False):
    """The market return at which the rule's answer turns."""

    break_even_return: float = column("As in `rate_decisions`.", "rate", blank=True)


class FreeCut(Result, table="free_cut", stored=False):
    """The returns at which a cut would cost employers nothing."""

    free_cut_smoothed_return: float = column("As in `rate_decisions`.", "rate")
    free_cut_return: float = column("As in `rate_decisions`.", "rate", blank=True)


class CensusLiabilities(Liabilities, table="census_liabilities", stored=False):
    """The liabilities of the rate groups that have a census."""


class CensusSensitivities(LiabilitySensitivities, table="census_sensitivities", stored=False):
    """The same at other rates."""


class CensusPayments(BenefitPayments, table="census_payments", stored=False):
    """The benefits that the census's members are expected to draw."""


class EarlyLiabilities(Liabilities, table="early_liabilities", stored=False):
    """The liabilities of a year whose census has only retirees: theirs, and the rest rolled forward."""


class EarlySensitivities(LiabilitySensitivities, table="early_sensitivities", stored=False):
    """The same at other rates."""


class EarlyPayments(BenefitPayments, table="early_payments", stored=False):
    """The benefits that all of those members are expected to draw."""


class FutureValues(Result, table="future_values", stored=False):
    """Present values that a trial puts in place of the valuation's own."""

    rate_group: str = fields.rate_group()
    account: str = fields.account()
    future_costs: float = column("Of future normal costs.", "dollars", blank=True)
    present_value_of_pay: float = column("Of future pay.", "dollars", blank=True)
    present_value_of_member_contributions: float = column("Of member contributions.", "dollars", blank=True)
