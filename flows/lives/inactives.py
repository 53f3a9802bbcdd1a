"""The working of a deferred member or an annuitant: each benefit that is owed, and its payments."""

from collections.abc import Hashable

from flows.lives import words
from flows.lives.streams import Annuities, living
from flows.lives.tables import Cells, Worked, discount, given, products, table
from transforms.liabilities.forms import Annuity
from transforms.liabilities.sample_owed import Claim, Entitlement
from warehouse.report.exhibit import Exhibit, Grid
from warehouse.report.forms import ASSUMED, CENTS, COUNT, FACTOR, FINE_FACTOR, TENTHS, TEXT, worded
from warehouse.report.live import Figure, total
from warehouse.report.working import Working

_HOW = (
    "Value = share × living to the start × amount × annuity factor × discount. The share is of those who "
    "elect the form. For a death before the pension starts, it is the probability of that death. A "
    "pop-up has two lines: the greater pension, less the one that it replaces."
)


def of_inactive(owed: Entitlement, discount_rate: float) -> Worked:
    rate, age, claims = Figure(discount_rate), Figure(owed.age), owed.claims
    names = [worded(words.payment(one.benefit, one.form, one.stream)) for one in claims]
    annuities, set_out = Annuities(rate, (one.stream for one in claims)), _set_out(claims)
    factors = [
        annuities.factor(f"{name}, from age {words.age(one.start)}", one.stream).quoted()
        if one.stream and index in set_out
        else Figure(one.factor)
        for index, (name, one) in enumerate(zip(names, claims, strict=True))
    ]
    waiting, survives = _waiting(owed)
    shares, amounts, starts = (
        given(getattr(one, key) for one in claims) for key in ("share", "amount", "start")
    )
    reaching = [Figure(1.0) if one.reaching is None else survives.quoted() for one in claims]
    discounts = [discount(rate, start - age) for start in starts]
    values = products(shares, reaching, amounts, factors, discounts)
    columns: Cells = {
        "Payment": (TEXT, names),
        "Share": (FINE_FACTOR, shares),
        "Living to the start": (FINE_FACTOR, reaching),
        "Amount": (CENTS, amounts),
        "Starts at age": (TENTHS, starts),
        "Annuity factor": (FINE_FACTOR, factors),
        "Discount": (FINE_FACTOR, discounts),
        "Value": (CENTS, values),
    }
    sheets = {"benefits": Exhibit("Each benefit", [_HOW], table("Benefits", columns), *waiting)}
    if exhibit := annuities.exhibit("Annuity factors"):
        sheets["annuities"] = exhibit
    kinds = {
        kind: total(value for value, one in zip(values, claims, strict=True) if one.benefit == kind)
        for kind in dict.fromkeys(one.benefit for one in claims)
    }
    whole, working = total(kinds.values()), Working()
    by_kind: Cells = {"Benefit": (TEXT, [*map(words.kind, kinds)]), "Value": (CENTS, [*kinds.values()])}
    working.line("discount rate", rate, "The assumed return, after the year's decision", ASSUMED)
    working.line("age", age, "At the nearest birthday", COUNT)
    if owed.early_factor != 1:
        working.line("early factor", owed.early_factor, "For the start that deferred_age assumes", FACTOR)
    if owed.compared:
        refund, pension = owed.compared
        working.line("refund", refund, "The census's contribution_balance", CENTS)
        better = "the refund" if refund > pension else "the pension"
        working.line(
            "deferred pension", pension, f"Its value. Under refund.better_of, {better} is taken", CENTS
        )
    working.line(
        "value of benefits", benefits := whole.quoted(), "The total of the benefits", CENTS, strong=True
    )
    working.line("accrued liability", accrued := benefits.quoted(), "{value of benefits}", CENTS, strong=True)
    grids = [
        table("By kind of benefit", by_kind, {"Benefit": "Total", "Value": whole}),
        working.grid("The result"),
    ]
    return Worked([], grids, sheets, {"present_value_of_benefits": benefits, "accrued_liability": accrued})


def _set_out(claims: list[Claim]) -> set[int]:
    """All but a spouse's pensions for each year of death in deferral. Of those, the likeliest."""
    best: dict[Hashable, int] = {}
    for index, one in sorted(enumerate(claims), key=lambda pair: pair[1].share):
        is_spouses = isinstance(one.form, Annuity) and one.form.life.is_spouse
        best[one.form if is_spouses else index] = index
    return set(best.values())


def _waiting(owed: Entitlement) -> tuple[list[Grid], Figure]:
    """The table of the years before a deferred pension, and the probability of living through them."""
    if owed.waiting.is_empty():
        return [], Figure(1.0)
    dying = given(owed.waiting["dying"])
    *alive, survives = living(dying)
    columns: Cells = {
        "Age": (COUNT, owed.waiting["age"].to_list()),
        "Probability of dying": (FINE_FACTOR, dying),
        "Alive": (FINE_FACTOR, alive),
    }
    last = {"Age": "At the start", "Alive": survives}
    grid = table("Until the pension starts", columns, last, note="The life is on mortality_active.")
    return [grid], survives
