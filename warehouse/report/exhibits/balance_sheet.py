"""The actuarial balance sheet: all future benefits, and what is to pay for them."""

from collections.abc import Iterator

from schemas.results.balance_sheet import BalanceSheet, PlanBalanceSheet
from schemas.results.liabilities import Liabilities
from schemas.results.summary import PlanStatuses
from warehouse.report import statuses
from warehouse.report.comparisons import signed
from warehouse.report.exhibit import Exhibit, Grid, Line, heading, listing, statement
from warehouse.report.forms import MONEY, TEXT, YEAR, listed
from warehouse.report.valuation import Valuation

_WHOLE = "present_value_of_benefits"
_BY_GROUP = {
    "Future benefits": _WHOLE,
    "Actuarial assets": "actuarial_assets",
    "Future normal costs": "future_normal_costs",
    "Of which members'": "future_member_contributions",
    "Future amortization": "future_amortization",
    "Future pay": "present_value_of_pay",
}
_PARTS = {
    "future_member_contributions": "future member contributions",
    "present_value_of_pay": "future pay",
}
_WHY_UNKNOWN = {
    "rolled_forward": "is not known for liabilities that are rolled forward",
    "totals": "is not in the inputs, at this discount rate",
    "census": "was not stored by the release that recorded this version",
}


def _benefits(years: list[Valuation]) -> Iterator[Line]:
    """By status where a census is the whole of every year's; otherwise as far as the totals divide it."""
    if all((one[Liabilities]["origin"] == "census").all() for one in years):
        each = [
            dict(statuses.by_status(one, one[PlanStatuses].select("status", _WHOLE)).rows()) for one in years
        ]
        for name in dict.fromkeys(name for values in each for name in values):
            yield Line(name, MONEY, [values.get(name) for values in each])
        return
    for label, name in (("Active members", "active_benefits"), ("Other members", "inactive_benefits")):
        yield Line(label, MONEY, [one.row(PlanBalanceSheet)[name] for one in years])


def _sheet(years: list[Valuation]) -> Grid:
    rows = [one.row(PlanBalanceSheet) for one in years]

    def line(label: str, name: str, strong: bool = False) -> Line:
        return Line(label, MONEY, [row[name] for row in rows], strong)

    costs = [line("Future normal costs, with members' part", "future_normal_costs")]
    if all(row["future_employer_costs"] is not None for row in rows):
        costs = [
            line("Future member contributions", "future_member_contributions"),
            line("Future employer normal costs", "future_employer_costs"),
        ]
    lines = [heading("Benefits to be paid", len(rows), MONEY), *_benefits(years)]
    lines += [line("All future benefits", _WHOLE, True), heading("What is to pay for them", len(rows), MONEY)]
    if rows[0]["actuarial_assets"] is None:
        lines = [*lines[:-1], *costs]
    else:
        lines += [line("Actuarial value of assets", "actuarial_assets"), *costs]
        lines += [line("Future payments on the unfunded liability", "future_amortization")]
        lines += [line("Assets and future contributions", _WHOLE, True)]
    if any(row["present_value_of_pay"] for row in rows):
        lines += [
            heading("For comparison", len(rows), MONEY),
            line("Active members' future pay", "present_value_of_pay"),
        ]
    return statement("Present values", [YEAR(one.year) for one in years], lines)


def balance_sheet(valuation: Valuation) -> Iterator[Exhibit]:
    now, groups = valuation.row(PlanBalanceSheet), valuation[BalanceSheet]
    if not groups[_WHOLE].count() or not (groups["future_normal_costs"].abs() >= 0.5).any():
        return  # With no future normal cost, it would only repeat the funded status.
    every = listing(
        "By rate group" + ", where it is known" * (now[_WHOLE] is None),
        valuation.named(groups.drop_nulls(_WHOLE) if groups.height > 1 else groups.clear()),
        {"Rate group": ("name", TEXT), **{label: (name, MONEY) for label, name in _BY_GROUP.items()}},
        shown=0 if now[_WHOLE] is not None else 12,
    )
    if now[_WHOLE] is None:
        lacking = groups[_WHOLE].null_count()
        text = (
            f"The value of all future benefits is not known for {lacking:,} of {groups.height:,} rate groups"
        )
        yield Exhibit("Actuarial balance sheet", [f"{text}, so there is no total for the plan."], every)
        return
    years = [
        one for one in (valuation, valuation.prior) if one and one.row(PlanBalanceSheet)[_WHOLE] is not None
    ]
    sentences = [
        f"All the benefits that today's members are expected to draw are worth {MONEY(now[_WHOLE])}."
    ]
    if now["actuarial_assets"] is not None:
        sentences.append(
            f"Beside assets of {MONEY(now['actuarial_assets'])}, future normal costs are to bring "
            f"{MONEY(now['future_normal_costs'])}"
            + signed(
                now["future_amortization"],
                ", and payments on the unfunded liability {}.",
                ", less a surplus of {}.",
                ".",
            )
        )
    if unknown := [words for name, words in _PARTS.items() if now[name] is None]:
        origins = set(valuation[Liabilities]["origin"])
        why = next(words for origin, words in _WHY_UNKNOWN.items() if origin in origins)
        sentences.append(f"The value of {listed(unknown)} {why}.")
    yield Exhibit(
        "Actuarial balance sheet",
        sentences,
        _sheet(years),
        every,
        note=" ".join(
            ["It covers today's members only, and leaves out expenses.", statuses.why_joined(valuation)]
        ).strip(),
    )
