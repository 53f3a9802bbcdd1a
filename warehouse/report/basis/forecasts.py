"""A tier's assumptions in words."""

from schemas.policy.tier import Tier
from warehouse.report.basis.amounts import joined, share_in_words, who, years_in_words
from warehouse.report.basis.benefits import form_in_words
from warehouse.report.basis.tables import LABELS, table_in_words
from warehouse.report.basis.terms import Terms
from warehouse.report.forms import fewest_places as percent


def decrements(tier: Tier) -> Terms:
    retired = tier.tables.mortality_retired
    for key, label in LABELS.items():
        words = (rates := getattr(tier.tables, key)) and table_in_words(rates)
        if words and retired and key.startswith("mortality") and key != "mortality_retired":
            shift = rates.age_shift - retired.age_shift
            if words == table_in_words(retired.model_copy(update={"age_shift": rates.age_shift})):
                moved = f", set {'forward' if shift > 0 else 'back'} {years_in_words(abs(shift))}"
                words = "as in retirement" + moved * bool(shift)
        yield label, f"tables.{key}" + " tables.mortality_retired" * str(words).startswith("as in"), words
    groups = (f"at {who(group.when)}: {table_in_words(group.rates)}" for group in tier.retirement_groups)
    yield "Retirement, by group", "retirement_groups", joined(*groups)


def _start(age: int | str) -> str:
    first = "when the member first could draw a pension"
    return f"at the member's age {age}, or if later {first}" if isinstance(age, int) else first


def _choices(tier: Tier) -> Terms:
    yield "Deferred pensions start", "deferred_age", tier.deferred_age and _start(tier.deferred_age)
    starts = (
        f"after a death {where}, {_start(terms.deferred_age)}"
        for where, terms in (("in service", tier.death), ("on duty", tier.duty_death))
        if terms and terms.spouses_pension and terms.deferred_age
    )
    yield "Spouses' pensions start", "death.deferred_age duty_death.deferred_age", joined(*starts)
    refund = tier.refund
    refunds = refund and joined(
        refund.vested_share
        and f"taken by {share_in_words(refund.vested_share)} of vested terminated members",
        refund.better_of and "vested terminated members take one where it is worth more than the pension",
    )
    yield "Refunds", "refund.vested_share refund.better_of", refunds
    yield "Stay in the DROP", "drop.years", tier.drop and years_in_words(tier.drop.years)
    elections = (f"{share_in_words(one.share)} take it {form_in_words(one)}" for one in tier.options)
    yield "Elections of the pension", "options", joined(*elections)


def others(tier: Tier) -> Terms:
    """The assumptions that are not rates of decrement."""
    share, older = share_in_words(tier.spouses.married_share), years_in_words(tier.spouses.husband_older_by)
    yield "Spouses", "spouses", tier.pays_spouses and f"{share} are married; husbands are {older} older"
    on_duty = (
        f"{share_in_words(terms.share)} of {what}"
        for what, terms in (("disabilities", tier.duty_disability), ("deaths in service", tier.duty_death))
        if terms and terms.share
    )
    yield "Taken to be on duty", "duty_disability.share duty_death.share", joined(*on_duty)
    yield from _choices(tier)
    stops = {
        "retired": "",
        "eligible": "stops once a member may retire",
        "unreduced": "stops at normal retirement",
    }
    yield "Becoming disabled", "disability_until", stops[tier.disability_until]
    early = {"unreduced": True, "eligible": False}[tier.termination_until]
    yield "Leaving", "termination_until", early and "goes on among those who may retire early"
    elsewhere = tier.reciprocal
    reciprocal = elsewhere and (
        f"for {share_in_words(elsewhere.share)} of deferred members, "
        f"pay grows by {percent(elsewhere.pay_growth)} a year in deferral"
    )
    yield "Reciprocal service", "reciprocal", reciprocal
    yield "Ultimate tier", "ultimate_tier", tier.ultimate_tier and f"tier {tier.ultimate_tier}"
    loads = joined(
        tier.average_pay_load
        and f"final average salary is {share_in_words(tier.average_pay_load)} higher at retirement",
        tier.service_load and f"service is {share_in_words(tier.service_load)} longer at retirement",
        tier.bought_service and f"each member buys {years_in_words(tier.bought_service)}",
    )
    yield "Loads", "average_pay_load service_load bought_service", loads


def assumptions(tier: Tier) -> Terms:
    yield from decrements(tier)
    yield from others(tier)
