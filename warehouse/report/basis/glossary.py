"""The terms that a report uses."""

from collections.abc import Iterator

from warehouse.report.exhibit import Exhibit, Line, statement
from warehouse.report.forms import TEXT
from warehouse.report.valuation import Valuation

# By the section of plan.toml that brings them into a report.
_TERMS = {
    "plan": {
        "Assumed return": "What the assets are expected to earn each year. Benefits are discounted at it.",
        "Basis point": "One hundredth of a percentage point.",
        "Market value": "What the assets could be sold for at the valuation date.",
        "Version": "One computation of a year. An estimate is made before its final figures are in.",
    },
    "assets": {
        "Actuarial value of assets": "Market value with recent gains and losses spread over some years.",
        "Smoothed return": "The return on the actuarial value.",
    },
    "amortization": {
        "Accrued liability": "The value today of the benefits that past service has earned.",
        "Actuarially determined contribution (ADC)": "Normal cost, layers' payments and other costs.",
        "Funded ratio": "The actuarial value of assets over the accrued liability.",
        "Gain or loss": "The difference that a year makes by turning out otherwise than was assumed.",
        "Layer": "An amortization base: a part of the unfunded liability, with its own payments.",
        "Normal cost": "The cost of the benefits that one more year of service earns.",
        "Rate group": "An employer, or a pool of them, with its own assets, liability and rate.",
        "Unfunded liability": "The accrued liability less the actuarial value of assets (the UAAL).",
    },
    "cost_method": {
        "Normal cost": "The level share of future pay that funds what assets, members and layers do not.",
    },
    "valuation": {
        "Accumulated benefits": "The value of the benefits that today's service and pay have earned.",
        "Deferred member": "One who has left, and is owed a later pension or a refund.",
        "Final average salary": "The average pay of a member's last years, on which a pension is based.",
        "Present value of pay": "The value today of all that today's active members will be paid.",
        "Entry age normal": "A cost method that spreads a member's benefits evenly over a career's pay.",
        "Present value of benefits": "The value today of all that today's members will draw.",
    },
    "gasb": {
        "Deferred outflow or inflow": "A loss or a gain that will enter the pension expense of later years.",
        "Fiduciary net position": "The market value of assets, as the accounting standards call it.",
        "Net pension liability": "The liability at GASB's discount rate, less the fiduciary net position.",
        "Pension expense": "The year's cost in an employer's accounts. It is not what the employer pays.",
    },
    "asop4": {
        "ASOP 4": "The actuarial standard of practice for measuring pension obligations and their costs."
    },
    "dividends": {
        "Floor": "The amount below which an annuity cannot be cut.",
        "Hurdle": "The return that the annuities' reserve already counts on.",
    },
}


def glossary(valuation: Valuation) -> Iterator[Exhibit]:
    terms = {
        term: meaning
        for section, some in _TERMS.items()
        if getattr(valuation.policy, section)
        for term, meaning in some.items()
    }
    label = valuation.issuer.settings.fiscal(valuation.year)
    named = f"{label}, or {valuation.year}," if label != str(valuation.year) else label
    lines = [Line(term, TEXT, [terms[term]]) for term in sorted(terms, key=str.lower)]
    years = valuation.how_years_are_named or f"{named} is the year that ends on {valuation.dated}."
    yield Exhibit("Glossary", [years], statement("", [""], lines))
