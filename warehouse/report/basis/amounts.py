"""A tier's conditions, amounts and rates in words."""

from collections.abc import Sequence
from datetime import date
from itertools import pairwise
from string import ascii_lowercase

from schemas.policy.amounts import Accrual, Amount, Eligibility
from schemas.policy.assumed_by_member import AssumedRate, Years, years_by_age
from schemas.policy.salary_cap import SalaryCap
from schemas.policy.tables import Rates
from schemas.policy.varying import RateStep, Varying
from warehouse.report.basis.tables import table_in_words
from warehouse.report.forms import DAY, DOLLARS, listed
from warehouse.report.forms import fewest_places as percent

_SHARES_OF = {
    "average_pay": "final average salary",
    "pay": "the last year's pay",
    "contributions": "the member's contributions with interest",
    "accrued_pension": "the accrued pension",
    "retirement_pension": "the pension on which the member could then retire",
}
JOINED = {
    "greater_of": ("the greater of", "the greatest of"),
    "lesser_of": ("the lesser of", "the least of"),
    "sum": ("the sum of", "the sum of"),
}


def joined(*parts: object) -> str:
    return "; ".join(part for part in parts if part and isinstance(part, str))


def who(lines: Sequence[Eligibility], any_age: bool = False) -> str:
    """With `any_age`, a condition of service alone says that it has no age."""

    def one(line: Eligibility) -> str:
        parts = [
            line.age and f"age {line.age}",
            line.service and f"{years_in_words(line.service)} of service",
            line.age_plus_service and f"age plus service of {line.age_plus_service}",
        ]
        first, *others = [part for part in parts if isinstance(part, str)] or ["any age"]
        words = f"{first} with {listed(others)}" if others else first
        return words + " at any age" * (any_age and not (line.age or line.age_plus_service))

    return ", or ".join(map(one, lines))


def period(boundary: date | str, side: str) -> str:
    if isinstance(boundary, date):
        return f"for service {side} {DAY(boundary)}"
    return "for prior service" if side == "before" else "for service beyond prior service"


def amount_in_words(amount: Amount, yearly: bool = False, depth: int = 0) -> str:
    """`yearly` is for a pension. `depth` is how many lettered lists the amount is within."""
    words, is_list = _kind_in_words(amount, yearly, depth), amount.kind in JOINED
    when = joined(
        amount.when and f"if the member has reached {who(amount.when)}",
        amount.unless and f"unless the member has reached {who(amount.unless)}",
    ).replace("; ", ", and ")
    conditions = [
        amount.annuity_rate is not None and f"turned into a pension {_bought(amount.annuity_rate)}",
        amount.service_to_age and f"with service projected to age {amount.service_to_age}",
        amount.max_fraction and f"up to {percent(amount.max_fraction)} of final average salary",
        amount.earned_from and period(amount.earned_from, "from"),
        amount.earned_before and period(amount.earned_before, "before"),
        amount.joint_survivor
        and f"reduced as for a {percent(amount.joint_survivor)} joint and survivor option",
        amount.reduced is not None and f"{'' if amount.reduced else 'not '}reduced if early",
        amount.less and f"less {_inner(amount.less, yearly, depth + is_list, bracketed=True)}",
    ]
    applied = [part for part in conditions if isinstance(part, str)]
    # At the end of a list, a condition could be the whole list's or its last item's.
    if not is_list:
        return ", ".join(filter(None, [when, words, *applied] if depth else [words, *applied, when]))
    return joined(f"{when}: {words}" if when else words, applied and f"the result is {', '.join(applied)}")


def _inner(amount: Amount, yearly: bool, depth: int, bracketed: bool = False) -> str:
    """An amount within another. Brackets show where it ends, if that could be in doubt."""
    words = amount_in_words(amount, yearly, depth)
    return f"[{words}]" if amount.kind in JOINED or (bracketed and ", " in words) else words


def _bought(rate: float | str) -> str:
    return "on the basis of actuarial equivalence" if isinstance(rate, str) else f"at {percent(rate)}"


def _accrual(steps: Sequence[Accrual]) -> str:
    first, *later = steps
    words = f"{percent(first.rate)} of final average salary for each "
    if not later:
        return f"{words}year of service"
    parts = [f"{words}of the first {years_in_words(first.up_to or 0)} of service"]
    for before, step in pairwise(steps):
        years = (
            f"of the next {years_in_words(step.up_to - (before.up_to or 0))}" if step.up_to else "later year"
        )
        parts.append(f"{percent(step.rate)} for each {years}" if step.rate else f"nothing for each {years}")
    return ", plus ".join(parts).replace("plus nothing for each later year", "and nothing for later years")


def _kind_in_words(amount: Amount, yearly: bool, depth: int) -> str:
    a_year = " a year" * yearly
    if amount.accrual:
        return _accrual(amount.accrual)
    if amount.multiplier:
        table = table_in_words(amount.multiplier)
        return f"a share of final average salary for each year of service, from {table}"
    if amount.per_year is not None:
        return f"{DOLLARS(amount.per_year)}{a_year} for each year of service"
    if amount.dollars is not None:
        return DOLLARS(amount.dollars) + a_year
    if held := amount.account:
        bought = "" if held.annuity_rate is None else f", turned into a pension {_bought(held.annuity_rate)}"
        credit, interest = varying_in_words(held.credit, " of pay"), varying_in_words(held.interest)
        return f"an account that is credited with {credit}, with interest of {interest}{bought}"
    if amount.kind in _SHARES_OF:
        share: float = getattr(amount, amount.kind)
        return f"{percent(share)} of " * (share != 1) + _SHARES_OF[amount.kind]
    parts = [
        f"({_mark(place, depth)}) {_inner(part, yearly, depth + 1)}"
        for place, part in enumerate(getattr(amount, amount.kind))
    ]
    return f"{JOINED[amount.kind][len(parts) > 2]} {', '.join(parts[:-1])}, and {parts[-1]}"


def _mark(place: int, depth: int) -> str:
    return ascii_lowercase[place] if depth % 2 == 0 and place < len(ascii_lowercase) else str(place + 1)


def cap_in_words(cap: SalaryCap) -> str:
    growth = f"{percent(cap.growth or 0)} a year"
    if cap.inflation_share is not None:
        most = "" if cap.max_growth is None else f", up to {percent(cap.max_growth)} a year"
        growth = f"{percent(cap.inflation_share)} of inflation{most}"
    return f"{DOLLARS(cap.amount)} in {cap.year}, growing by {growth}"


def varying_in_words(rate: Varying, of: str = "", is_inner: bool = False) -> str:
    """`of` follows the first rate, as in "3% of pay"."""
    if isinstance(rate, list):
        steps = [
            varying_in_words(step.rate, of * (place == 0 and not step.pay_up_to), True) + _end(step)
            for place, step in enumerate(rate)
        ]
        return f"({', then '.join(steps)})" if is_inner else ", then ".join(steps)
    return "the member's own rate" if isinstance(rate, str) else percent(rate) + of


def _end(step: RateStep) -> str:
    if step.before or step.paid_before:
        day = DAY(step.before or step.paid_before)
        return f" before {day}" if step.before else f" on contributions paid before {day}"
    if limit := step.pay_up_to:
        return f" of pay up to {cap_in_words(limit) if isinstance(limit, SalaryCap) else DOLLARS(limit)}"
    return f" for the first {years_in_words(step.up_to)} of service" if step.up_to else ""


def share_in_words(share: AssumedRate) -> str:
    if not isinstance(share, Rates):
        return percent(share)
    men, women = (share.for_sex(sex) for sex in "MF")
    if all(
        len(one.table or []) == 1 and not one.paths and not (one.factors or one.factor_table)
        for one in (men, women)
    ):
        his, hers = (percent(float((one.table or [0])[0]) * one.multiplier) for one in (men, women))
        return his if his == hers else f"{his} (men) or {hers} (women)"
    return f"a share that varies ({table_in_words(share).replace('% a year', '%')})"


def years_in_words(years: Years) -> str:
    def of(sex: str) -> str:
        (_, first), *later = years_by_age(years, sex).items()
        return ", ".join(
            [f"{first:g} year{'s' * (first != 1)}", *(f"{figure:g} from age {age}" for age, figure in later)]
        )

    return of("M") if of("M") == of("F") else f"{of('M')} (male members) or {of('F')} (female members)"
