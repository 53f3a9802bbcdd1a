"""A tier's provisions in words, under the headings of a plan's booklet."""

from collections.abc import Callable
from datetime import date
from functools import partial

from schemas.formats import counted
from schemas.policy.amounts import Amount
from schemas.policy.benefits import Cola, Death, Disability, Early
from schemas.policy.forms import Form, Option, OptionBasis
from schemas.policy.tier import Tier
from warehouse.report.basis.amounts import (
    JOINED,
    amount_in_words,
    cap_in_words,
    joined,
    period,
    varying_in_words,
    who,
    years_in_words,
)
from warehouse.report.basis.tables import table_in_words
from warehouse.report.basis.terms import Terms
from warehouse.report.forms import DAY, DOLLARS, listed
from warehouse.report.forms import fewest_places as percent

_IF_NO_SPOUSE = "where there is no spouse's pension"


def _contributions(tier: Tier) -> Terms:
    rate = tier.member_rate
    yield (
        "Members pay",
        "member_rate",
        rate is not None and (varying_in_words(rate, " of pay") if rate else "nothing"),
    )
    yield "Pay that counts", "salary_cap", tier.salary_cap and f"up to {cap_in_words(tier.salary_cap)}"


def _maximum(tier: Tier) -> str:
    """The tier's limit is on each accrual or multiplier, in whichever benefit, and on nothing else."""
    accruing = [part for part in tier.parts() if part.accrual or part.multiplier]
    limited = [part for part in accruing if not part.max_fraction]
    if not (tier.max_fraction and tier.formula and limited):
        return ""
    most, pension = percent(tier.max_fraction), list(tier.formula.parts())
    if limited == pension == [tier.formula]:
        return f"the formula gives at most {most} of final average salary"
    where = ", in this or any other benefit," * (len(limited) > sum(part in limited for part in pension))
    return joined(
        f"each amount that is a share of final average salary for each year of service{where} is at most "
        f"{most} of that salary" + ", unless it has its own limit" * (limited != accruing),
        any(part.kind not in ("accrual", "multiplier", *JOINED) for part in pension)
        and "the rest of the formula is not limited",
    )


def _normal_retirement(tier: Tier) -> Terms:
    yield "Eligibility", "unreduced", tier.unreduced and who(tier.unreduced, any_age=True)
    yield "Pension", "accrual pension", tier.formula and amount_in_words(tier.formula, yearly=True)
    yield "Maximum", "max_fraction", _maximum(tier)
    years = tier.average_years
    average = f"the average pay of the last {years} years" if years != 1 else "the last year's pay"
    yield "Final average salary", "average_years", years and average
    extra = tier.supplement
    amount = (
        amount_in_words(extra.amount, yearly=True) if extra and extra.amount else "for present retirees only"
    )
    yield "Supplement", "supplement", extra and f"{amount}; paid until age {extra.until_age}, with no COLA"


def _reduction(line: Early) -> str:
    if line.factors:
        shares = [f"{percent(share)} at {age}" for age, share in sorted(line.factors.items())]
        return f"the pension is reduced to {listed(shares)}"
    if not line.reduction_per_year:
        return "there is no reduction"
    short = (
        line.unreduced_service
        and f", or for each year short of {line.unreduced_service:g} years of service if fewer"
    )
    return f"{percent(line.reduction_per_year)} for each year before normal retirement{short or ''}"


def _early(lines: list[Early], key: str, labels: tuple[str, str]) -> Terms:
    reductions = list(dict.fromkeys(map(_reduction, lines)))
    if len(reductions) > 1:
        reductions = [
            f"at {who([one for one in lines if _reduction(one) == words])}, {words}" for words in reductions
        ]
        reductions.append("the member gets the best of those that apply")
    yield labels[0], key, lines and who(lines, any_age=True)
    yield labels[1], key, joined(*reductions)


def _early_retirement(tier: Tier) -> Terms:
    return _early(tier.early, "early", ("Eligibility", "Reduction"))


def _drop(tier: Tier) -> Terms:
    drop = tier.drop
    entry = drop and joined(
        f"normal retirement, with {who(drop.when)}" if drop.when else "normal retirement",
        drop.window_years and f"entry is within {years_in_words(drop.window_years)} of becoming eligible",
        drop.window_age
        and f"{'or, if later,' if drop.window_years else 'entry is'} before age {drop.window_age}",
    )
    yield "Eligibility", "drop.when drop.window_years drop.window_age", entry
    account = drop and (
        f"{percent(drop.credit)} of the pension goes into an account that earns {percent(drop.interest)}"
        + ", and there is no COLA meanwhile" * (not drop.increases)
    )
    yield "Account", "drop.credit drop.interest drop.increases", account


def _vesting(tier: Tier) -> object:
    if tier.vesting:
        steps = [f"{percent(step.share)} after {years_in_words(step.service)}" for step in tier.vesting]
        return f"the member keeps {listed(steps)} of service"
    years = tier.vesting_years
    return years is not None and (f"after {years_in_words(years)} of service" if years else "at once")


def _termination(tier: Tier) -> Terms:
    yield "Vesting", "vesting_years vesting", _vesting(tier)
    lines = tier.deferred_unreduced
    start = f"at {who(lines)}" if lines else "at normal retirement"
    start += "; or earlier, as for early retirement" * bool(tier.early and tier.deferred_early is None)
    yield (
        "Deferred pension",
        "deferred_unreduced",
        _vesting(tier) and f"the accrued pension, unreduced {start}",
    )
    if tier.deferred_early == []:
        yield "Early start", "deferred_early", "not allowed"
    else:
        yield from _early(tier.deferred_early or [], "deferred_early", ("Early start", "Its reduction"))
    refund = tier.refund
    interest = refund and (
        f"with interest of {varying_in_words(refund.interest)}" if refund.interest else "without interest"
    )
    since = f" from {DAY(refund.contributions_from)}" if refund and refund.contributions_from else ""
    keys = "refund.interest refund.contributions_from"
    yield "Refund", keys, refund and f"the member's contributions{since}, {interest}, in place of a pension"


def _service_needed(terms: Death | Disability | None) -> object:
    return terms and (f"{years_in_words(terms.service)} of service" if terms.service else "any service")


def _disability(key: str, tier: Tier) -> Terms:
    terms: Disability | None = getattr(tier, key)
    yield "Eligibility", f"{key}.service", _service_needed(terms)
    yield (
        "Pension",
        f"{key}.pension {key}.min_fraction",
        terms and amount_in_words(terms.formula, yearly=True),
    )
    least = terms and terms.least_years and f", or for {years_in_words(terms.least_years)} if that is longer"
    paid = terms and joined(
        terms.waiting_months and f"it starts after {counted(terms.waiting_months, 'month')}",
        terms.form
        and not (terms.until_age and terms.form == Form())
        and f"it is paid {form_in_words(terms.form)}",
        terms.with_options and "the optional forms are open",
        terms.until_age and f"it is paid until age {terms.until_age}{least or ''}",
        terms.until_age and terms.then and f"then the pension is {amount_in_words(terms.then, yearly=True)}",
    )
    keys = ("waiting_months", "form", "with_options", "until_age", "least_years", "then")
    yield "Payment", " ".join(f"{key}.{one}" for one in keys), paid


def _death(key: str, tier: Tier) -> Terms:
    terms: Death | None = getattr(tier, key)
    yield "Eligibility", f"{key}.service", _service_needed(terms)
    pension = terms and terms.spouses_pension and amount_in_words(terms.spouses_pension, yearly=True)
    yield "Spouse's pension", f"{key}.pension {key}.pension_share", pension
    lump_sum = (
        terms
        and terms.paid_at_once
        and joined(
            amount_in_words(terms.paid_at_once),
            not terms.lump_sum_with_pension and f"paid only {_IF_NO_SPOUSE}",
        )
    )
    yield "Lump sum", f"{key}.lump_sum {key}.salary_multiple {key}.lump_sum_with_pension", lump_sum
    yield (
        "Refund",
        f"{key}.with_refund",
        terms and tier.refund and terms.with_refund and f"paid {_IF_NO_SPOUSE}",
    )


def _other_deaths(tier: Tier) -> Terms:
    terms = tier.deferred_death
    start = "at once" if terms and terms.at_once else "from when it would have started"
    deferred = terms and joined(
        terms.pension_share and f"a spouse draws {percent(terms.pension_share)} of the pension, {start}",
        terms.lump_sum and f"a lump sum of {DOLLARS(terms.lump_sum)}",
        tier.refund and terms.with_refund and f"the refund, {_IF_NO_SPOUSE}",
    )
    yield "Before a deferred pension", "deferred_death", deferred
    lump_sum = tier.retiree_death_benefit
    yield "In retirement", "retiree_death_benefit", lump_sum and f"a lump sum of {DOLLARS(lump_sum)}"


def form_in_words(form: Form) -> str:
    if form.survivor_share:
        years = form.survivor_full_years
        first = f"all of it for {counted(years, 'year')} and then " if years else ""
        pop_up = ", with a pop-up" * (isinstance(form, Option) and form.pop_up)
        return f"for life, after which a spouse gets {first}{percent(form.survivor_share)}{pop_up}"
    if form.kind == "cash_refund":
        return "for life, with a cash refund of the contributions that it has not repaid"
    return f"for life, with {form.certain_years} years certain" if form.certain_years else "for life"


def _option(option: Option) -> str:
    price = f"at {percent(option.factor)} of the pension" if option.factor else "at its actuarial equivalent"
    return f"{form_in_words(option)}, {price}"


def _option_basis(basis: OptionBasis) -> str:
    return joined(
        f"interest of {percent(basis.interest)}",
        basis.cola and f"a COLA of {percent(basis.cola)}",
        f"mortality: {table_in_words(basis.mortality) if basis.mortality else 'as the valuation assumes'}",
        basis.survivor_mortality and f"spouses' mortality: {table_in_words(basis.survivor_mortality)}",
    )


def _cola(cola: Cola) -> str:
    day = date.fromisoformat(f"2001-{cola.each}") if cola.each else None
    when = f"each {day:%B} {day.day}" if day else "on each anniversary of the pension's start"
    return joined(
        f"{percent(cola.rate)} a year, {cola.kind}, {when}" + ", as a forecast" * bool(cola.assumed),
        day and cola.prorate_first and "the first is prorated",
        cola.start_age and f"from age {cola.start_age}",
        cola.in_census and "today's pensions include one that is due on the coming year's first day",
        cola.delay_years and f"none until the pension has been paid for {counted(cola.delay_years, 'year')}",
        cola.from_date and f"none before {DAY(cola.from_date)}",
        isinstance(part := cola.applies_to, float) and f"on {percent(part)} of the pension",
        isinstance(part, Amount)
        and f"on the share of each pension that ({amount_in_words(part)}) is of the accrued one",
        cola.floor and f"the pension keeps at least {percent(cola.floor)} of its first purchasing power",
        cola.base and f"on the first {DOLLARS(cola.base)}",
        cola.earned_before and f"only {period(cola.earned_before, 'before')}",
        cola.account != "base" and f"funded in the {cola.account} account",
    )


def _payment(tier: Tier) -> Terms:
    yield "Normal form", "form", form_in_words(tier.form)
    yield "Optional forms", "options", joined(*map(_option, tier.options))
    yield "Actuarial equivalence", "option_basis", tier.option_basis and _option_basis(tier.option_basis)
    yield "COLA", "cola", _cola(tier.cola) if tier.cola else "none"


SECTIONS: dict[str, Callable[[Tier], Terms]] = {
    "Contributions and pay": _contributions,
    "Normal retirement": _normal_retirement,
    "Early retirement": _early_retirement,
    "Deferred retirement option (DROP)": _drop,
    "Leaving before retirement": _termination,
    "Disability": partial(_disability, "disability"),
    "Disability on duty": partial(_disability, "duty_disability"),
    "Death in service": partial(_death, "death"),
    "Death on duty": partial(_death, "duty_death"),
    "Death after leaving": _other_deaths,
    "Payment of pensions": _payment,
}


def provisions(tier: Tier) -> Terms:
    """Every row, with its section in its label."""
    for section, terms in SECTIONS.items():
        for label, keys, words in terms(tier):
            yield f"{section}: {label if label.isupper() else label.lower()}", keys, words
