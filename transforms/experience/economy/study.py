"""The study of every assumption that is not a decrement."""

from transforms.experience.economy.colas import COLA, study_colas
from transforms.experience.economy.collected import Collected
from transforms.experience.economy.dependents import DEPENDENTS, study_dependents
from transforms.experience.economy.inflation import INFLATION, study_inflation
from transforms.experience.economy.investment_return import RETURN, study_return
from transforms.experience.economy.pay import PAY
from transforms.experience.economy.pay_proposal import study_pay
from transforms.experience.economy.payroll import study_payroll
from transforms.experience.evidence import Evidence, Studied


def study_economy(evidence: Evidence) -> Studied:
    """Inflation comes first, since the other economic assumptions must stay consistent with it."""
    found = Collected(list(evidence.base.policy.tiers))
    prices = study_inflation(evidence, found)
    study_payroll(evidence, prices, study_pay(evidence, prices, found), found)
    study_colas(evidence, prices, found)
    study_return(evidence, prices, found)
    study_dependents(evidence, found)
    return found.studied((DEPENDENTS, PAY, INFLATION, COLA, RETURN))
