"""The names of a working's causes, forms of payment and outcomes."""

from schemas.results.liabilities import BENEFIT_NAMES
from transforms.liabilities.benefits import Origin
from transforms.liabilities.forms import Annuity, CashRefund, DeathBenefit, Form, LumpSum
from transforms.liabilities.sample_amounts import TIE
from transforms.liabilities.sample_exits import Exits, Outcome
from transforms.liabilities.sample_streams import Stream
from warehouse.report.forms import fewest_places

CAUSES = {
    "retirement": "Retirement",
    "drop": "DROP entry",
    "termination": "Termination",
    "disability": "Disability",
    "duty_disability": "Duty disability",
    "death": "Death",
    "duty_death": "Duty death",
}
_OCCASIONS = CAUSES | {
    "vested": "Vested termination",
    "better_of": "Vested termination",
    "refund": "Exit with only a refund",
}
_FLAGS = {
    "limit": ("The limit is not reached", "The limit applies"),
    "when": ("Not met, so the amount is 0", "Met"),
    "unless": ("Not met", "Met, so the amount is 0"),
    "less": ("The offset is taken in full", "The offset leaves nothing"),
    "better_of": ("The deferred pension is worth more", "The refund is worth more"),
}


def age(years: float) -> str:
    return f"{round(years, 2):g}"


def occasion(origin: Origin | None) -> str:
    if origin is None:
        return "Any"
    words, award = _OCCASIONS[origin.occasion], origin.award
    if award and award.pay_growth:
        return f"{words}, with reciprocal service"
    is_deferred = award and award.deferred_to is not None and origin.key.endswith("death.pension")
    return f"{words}, where the spouse waits" if is_deferred else words


def of_exits(exits: Exits) -> str:
    return f"{occasion(exits.origin)}: {payment(exits.benefit, exits.form, None)}"


def payment(benefit: str, form: Form, stream: Stream | None) -> str:
    """`stream` is for a census row, whose survivor is its own and not the form's."""
    match form:
        case Annuity():
            return _annuity(benefit, form, bool(stream and stream.survivor_share))
        case CashRefund():
            return "cash refund on death"
        case DeathBenefit():
            return "lump sum on the annuitant's death"
        case LumpSum():
            return {"refund": "refund", "drop": "DROP account"}.get(benefit, "lump sum on death")


def kind(benefit: str) -> str:
    return BENEFIT_NAMES[benefit]


def _annuity(benefit: str, form: Annuity, has_survivor: bool) -> str:
    who = (
        "spouse's pension" if form.life.is_spouse else "supplement" if benefit == "supplement" else "pension"
    )
    when = f"{'from' if form.follows_term else 'until'} age {form.until_age}" if form.until_age else ""
    terms = [
        f"{who} {when}".strip(),
        f"{fewest_places(form.survivor_share)} joint and survivor" * bool(form.survivor_share),
        "joint and survivor" * (has_survivor and not form.survivor_share and not form.while_spouse),
        f"{form.certain_years} years certain" * bool(form.certain_years),
        {None: "", "lives": "before a pop-up", "is_dead": "once the spouse has died"}[form.while_spouse],
        "as an option" * (form.married == "all"),
        f"with {form.drop.months} months in the DROP" if form.drop else "",
        "with a COLA" if form.cola else "with no COLA",
    ]
    return ", ".join(filter(None, terms))


def outcome(found: Outcome) -> str:
    test, result = found.branch.test, found.outcome
    if isinstance(result, bool):
        return _FLAGS[test][result]
    if result == TIE:
        return "All are equal"
    return f"{result} is {'greatest' if test == 'greater_of' else 'least'}"
