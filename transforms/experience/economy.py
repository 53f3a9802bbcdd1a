"""The study of every assumption that is not a decrement."""

from transforms.experience.colas import COLA, study_colas
from transforms.experience.dependents import DEPENDENTS, study_dependents
from transforms.experience.evidence import Evidence, Studied
from transforms.experience.figures import Collected
from transforms.experience.inflation import INFLATION, study_inflation
from transforms.experience.investment_return import RETURN, study_return
from transforms.experience.pay import PAY
from transforms.experience.pay_proposal import study_pay
from transforms.experience.payroll import study_payroll


def study_economy(evidence: Evidence) -> Studied:
    """Inflation comes first, since the other economic assumptions must stay consistent with it."""
    found = Collected(list(evidence.base.policy.tiers))
    prices = study_inflation(evidence, found)
    study_payroll(evidence, prices, study_pay(evidence, prices, found), found)
    study_colas(evidence, prices, found)
    study_return(evidence, prices, found)
    study_dependents(evidence, found)
    return found.studied((DEPENDENTS, PAY, INFLATION, COLA, RETURN))
