"""The economic assumptions, and the methods of valuing and funding, in words."""

from schemas.formats import counted
from schemas.policy import Policy
from schemas.policy.projection import NewEntrants
from schemas.policy.valuation import ValuationMethod
from warehouse.report.basis.assets import asset_methods
from warehouse.report.basis.funding import funding_methods
from warehouse.report.basis.terms import Terms, label_of
from warehouse.report.forms import ASSUMED, listed
from warehouse.report.forms import fewest_places as percent

_COST_METHODS = {
    "entry_age_normal": "entry age normal, as a level percent of pay",
    "projected_unit_credit": "projected unit credit",
    "ultimate_entry_age": "ultimate entry age, as a level percent of pay",
}
_MOMENTS = {"start": "at the start of the year", "middle": "at mid-year", "end": "at the end of the year"}


def economic(policy: Policy, rate: float) -> Terms:
    stated = policy.assumptions
    is_net = policy.smooths and all(each.smooth_expenses for each in policy.smoothings)
    net = "net of investment fees" + " and administrative expenses" * is_net
    yield "Assumed return", "assumptions.assumed_return", f"{ASSUMED(rate)} a year, {net}"
    for label, key in (
        ("Long-term return", "long_term_return"),
        ("Inflation", "inflation"),
        ("Payroll growth", "payroll_growth"),
    ):
        if (value := getattr(stated, key)) is not None:
            yield label, f"assumptions.{key}", f"{percent(value)} a year"
    if policy.gasb:
        yield "Municipal bond rate", "gasb.municipal_rate", percent(policy.gasb.municipal_rate)
    if policy.asop4 and (low_risk := policy.asop4.low_default_risk_rate) is not None:
        yield "Low-default-risk rate", "asop4.low_default_risk_rate", percent(low_risk)
    if moves := policy.sensitivities:
        words = f"one point less adds {percent(moves.accrued_liability)} to the liability, "
        words += f"and {percent(moves.normal_cost)} to the normal cost"
        yield "Totals at other rates", "sensitivities", words


def methods(policy: Policy) -> Terms:
    if valued := policy.valuation:
        rates = [
            f"tier {name} has the normal cost rates of tier {ultimate}"
            for name in policy.tiers
            if (ultimate := policy.ultimate_tier(name)) != name
        ]
        yield (
            "Cost method",
            "valuation.method valuation.ultimate_tier",
            "; ".join([_COST_METHODS[valued.method], *rates]),
        )
        paid = "monthly" if valued.payments_per_year == 12 else "yearly"
        keys = "valuation.decrement_timing valuation.timing "
        keys += "valuation.payments_per_year valuation.monthly_payments valuation.in_arrears"
        rule = ", and valued by the 11/24 rule" * (paid == "monthly" and valued.monthly_payments == "11/24")
        when = "in arrears" if valued.in_arrears else "in advance"
        yield "Timing", keys, f"{_timing(valued)}; pensions are paid {paid} {when}{rule}"
        rounded = valued.round_service and "service is taken to the nearest whole year"
        yield "Eligibility", "valuation.round_service", rounded
        whole = valued.pay_in_year_of_exit == "whole" and "a full year's pay counts toward the normal cost"
        yield "Year of exit", "valuation.pay_in_year_of_exit", whole
        improved = f"a plan year takes the rates of the calendar year in which it {valued.improvement_year}s"
        yield "Mortality improvement", "valuation.improvement_year", improved
        combined = valued.combine_service and "a member's service with each is valued as one career"
        yield "Several employers", "valuation.combine_service", combined
    yield from asset_methods(policy)
    yield from funding_methods(policy)
    if entrants := policy.new_entrants:
        yield "New entrants", "new_entrants", _entrants(entrants)
    for name, terms in policy.dividends.items():
        floor = "; no annuity falls below its floor" * terms.floor
        words = f"reserves count on a hurdle of {percent(terms.hurdle)}; "
        words += f"a change under {percent(terms.threshold)} waits"
        yield label_of("Annuity adjustments", name), f"dividends.{name}", words + floor


def _entrants(entrants: NewEntrants) -> str:
    words = "for the funding period and projections, those who leave are replaced by people like the hires "
    words += f"of the last {counted(entrants.recent_years, 'year')}"
    if isinstance(entrants.tier, dict):
        moves = [f"tier {new} in place of {old}" for old, new in entrants.tier.items()]
        return words + f", who join {listed(moves)}" * bool(moves)
    return words + f", who join tier {entrants.tier}" * bool(entrants.tier)


def _timing(valued: ValuationMethod) -> str:
    """Each decrement is named once, with its own timing if it has one."""
    decrements: dict[str, list[str]] = {}
    for name, moment in valued.timing:
        at_year_end = "start" if name == "retirement" else "end"
        usual = {"middle": "middle", "year_end": at_year_end}[valued.decrement_timing]
        decrements.setdefault(moment or usual, []).append(name)
    return "; ".join(
        f"{listed(names)} {'occurs' if len(names) == 1 else 'occur'} {_MOMENTS[moment]}"
        for moment, names in decrements.items()
    )
