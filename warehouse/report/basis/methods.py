"""The economic assumptions, and the methods of valuing and funding, in words."""

from schemas.formats import counted
from schemas.policy import Policy
from schemas.policy.amortization import Amortization
from schemas.policy.assets import Smoothing
from schemas.policy.contributions import Contributions
from schemas.policy.valuation import ValuationMethod
from warehouse.report.basis.benefits import Terms
from warehouse.report.forms import ASSUMED, DOLLARS, listed, worded
from warehouse.report.forms import fewest_places as percent

_COST_METHODS = {
    "entry_age_normal": "entry age normal, as a level percent of pay",
    "projected_unit_credit": "projected unit credit",
}
_MOMENTS = {"start": "at the start of the year", "middle": "at mid-year", "end": "at the end of the year"}
_SMOOTHING = {
    "phase_in": "each year's gain or loss is recognized in equal parts over {} years",
    "gap": "one part in {} of the gap to market value is recognized each year",
    "offset": "gains and losses offset each other, and what is left is recognized over at most {} years",
}
_PERIODS = {
    "layered": "each year's new unfunded liability is paid over its own {years} years",
    "closed": "the unfunded liability is paid over one period, which was {years} years in {closed_from}",
    "rolling": "the unfunded liability is spread over {years} years again at each valuation",
}
_RULES = {
    "adc": "the actuarially determined contribution (ADC)",
    "funded_corridor": "at least the ADC; the rate is held below {hold_below} funded, steps down by "
    "{step_share} of its excess from there, and is released at {release_at}",
    "fixed": "a fixed {fixed_rate} of pay",
    "appropriated": "an appropriation in dollars",
    "pay_as_you_go": "an appropriation, and at least what keeps assets from running out",
}


def economic(policy: Policy, rate: float) -> Terms:
    stated = policy.assumptions
    yield "Assumed return", "assumptions.assumed_return", f"{ASSUMED(rate)} a year, net of investment fees"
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
        yield "Cost method", "valuation.method", _COST_METHODS[valued.method]
        paid = "monthly" if valued.payments_per_year == 12 else "yearly"
        keys = "valuation.decrement_timing valuation.timing valuation.payments_per_year"
        yield "Timing", keys, f"{_timing(valued)}; pensions are paid {paid} in advance"
        improved = f"a plan year takes the rates of the calendar year in which it {valued.improvement_year}s"
        yield "Mortality improvement", "valuation.improvement_year", improved
        combined = valued.combine_service and "a member's service with each is valued as one career"
        yield "Several employers", "valuation.combine_service", combined
    funds = {"": policy.assets} | {name: fund.assets for name, fund in policy.funds.items()}
    for name, smoothing in funds.items():
        if smoothing:
            yield _of("Assets", name), _key("funds", name, "assets"), _smoothing(smoothing)
    credited = "credited with regular interest; a reserve takes the difference"
    yield "Employers' accounts", "accounts", policy.credits_regular_interest and credited
    for name in ("", *policy.classes) if policy.amortization else ():
        own = policy.classes.get(name)
        notional = policy.contributions_for(name or None).rule == "pay_as_you_go"
        if (own is None or own.amortization) and not (own and notional):
            layers = _layers(policy.amortization_for(name or None))
            yield _of("Amortization", name), _key("classes", name, "amortization"), layers
        if own is None or own.contributions:
            paid = _contribution(policy.contributions_for(name or None))
            yield _of("Employers pay", name), _key("classes", name, "contributions"), paid
    for name, terms in policy.dividends.items():
        floor = "; no annuity falls below its floor" * terms.floor
        words = f"reserves count on a hurdle of {percent(terms.hurdle)}; "
        words += f"a change under {percent(terms.threshold)} waits"
        yield _of("Annuity adjustments", name), f"dividends.{name}", words + floor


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


def _of(label: str, name: str) -> str:
    return f"{label}: {worded(name).lower()}" if name else label


def _key(holder: str, name: str, section: str) -> str:
    return f"{holder}.{name}.{section}" if name else section


def _smoothing(terms: Smoothing) -> str:
    if terms.method == "market":
        return "at market value"
    words = _SMOOTHING[terms.method].format(terms.years)
    if terms.method == "phase_in":
        words += f", measured against the return expected on {terms.expected_on} value"
    if terms.corridor is not None:
        words += f"; kept within {percent(terms.corridor)} of market value"
    return words + "; started again when the deferred total changes sign" * terms.restart_on_crossover


def _layers(terms: Amortization) -> str:
    parts = [
        _PERIODS[terms.method].format(years=terms.years, closed_from=terms.closed_from),
        "payments are level in dollars" if terms.pattern == "level_dollar" else "payments grow with payroll",
        *[f"they ramp up over {terms.ramp_years} years"] * (terms.ramp_years > 1),
        *["each balance is first rolled forward a year, with the payment already set"] * terms.lag,
        *["that year counts within the period"] * (terms.lag * terms.period_includes_lag),
        *["a surplus ends all layers, and is spread by itself"] * (terms.surplus == "fresh_start"),
        *(
            f"{name.replace('_', ' ')} has its own {layer.years} years"
            for name, layer in terms.sources.items()
        ),
        *["any other layer keeps its own period"] * (terms.method != "layered"),
    ]
    return "; ".join(parts)


def _contribution(terms: Contributions) -> str:
    names = ("hold_below", "release_at", "step_share", "fixed_rate")
    rates = {name: percent(getattr(terms, name) or 0) for name in names}
    parts = [_RULES[terms.rule].format(**rates)]
    if terms.rule == "appropriated" and not terms.appropriation:
        parts = ["the ADC, appropriated in dollars"]
    if terms.in_dollars and (paid := terms.appropriation):
        parts.append(f"{DOLLARS(paid.amount)} in {paid.year}, growing by {percent(paid.growth)} a year")
    parts += [
        f"{percent(rate)} of pay for {name.replace('_', ' ')}" for name, rate in terms.other_costs.items()
    ]
    if (expenses := terms.expenses) and terms.rule != "pay_as_you_go":
        years = expenses.average_years
        recent = "last year's" if years == 1 else f"the mean of the last {years} years'"
        parts.append(f"{recent if years else f'{DOLLARS(expenses.amount)} of'} expenses join the normal cost")
    parts += ["collected on the pay of today's members alone"] * (terms.payroll == "expected")
    dated = {
        "the normal cost is": terms.normal_cost_at,
        "member contributions are": terms.member_contributions_at,
    }
    parts += [f"{part} dated at the {date} of the year" for part, date in dated.items() if date]
    if terms.paid_at is not None:
        parts.append(
            f"paid when {percent(terms.paid_at)} of the year has passed, with {terms.interest} interest"
        )
    if terms.delay:
        growth = terms.delay_growth
        grown = f"by {percent(growth)} a year" if isinstance(growth, float) else f"with {growth or 'payroll'}"
        parts.append(f"paid {counted(terms.delay, 'year')} later, and grown {grown} until then")
    if terms.round_to and not terms.in_dollars:
        way = "up to a multiple of" if terms.rounding == "up" else "to the nearest"
        parts.append(f"rounded {way} {percent(terms.round_to)}")
    return "; ".join(parts)
