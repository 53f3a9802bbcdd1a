"""What a header that is no column's name or alias may still mean.

The patterns are matched against a header's words, in lower case and without its units.
"""

import re

from schemas.sources import units

_BORN = r"(dob|d o b|birth ?date|birth dt|date of birth|birth ?day|birth|born)"
_SURVIVOR = r"(survivors?|surv|spouses?|spousal|joint annuitants?|contingent annuitants?|j ?s|joint)( s)?"
_PAY = r"((base|gross|pensionable|covered|regular) )?(pay|salary|wages?|earnings|compensation|comp)"
_PENSION = r"(benefit|pension|annuity|allowance)s?( amount| amt| payment)?"
_LAST = r"((prior|last|previous|prev|past) (year|yr|fy)( s)?|py)"
_VALUE = r"(market value( of assets)?|mva?|(market|net) (assets|position)|fair value)"
_START, _END = r"(beginning|beg|start|starting|opening|boy)", r"(ending|end|closing|eoy)"

_PLAIN = {
    "census": {
        "birth_date": _BORN,
        "service": r"(credited |total )?service( credit)?",
        "salary": _PAY,
        "benefit": rf"((gross|current|total) )?{_PENSION}",
        "hire_date": r"(hire|hired|employment) (date|dt)|date (of hire|hired|of employment)|doh|hired( on)?",
        "prior_salary": rf"{_LAST} {_PAY}|{_PAY} {_LAST}",
        "hours": r"((scheduled|standard|expected) )?(hours|hrs)( worked)?",
        "form": r"(optional )?form of (payment|benefit|annuity|pension)|option( elected| code)?|optional form"
        r"|(payment|benefit|annuity|pension|retirement|payout) (form|option)|annuity type",
        "survivor_share": rf"({_SURVIVOR}|continuation|continuance)( share| fraction| continuation)",
        "survivor_birth_date": rf"{_SURVIVOR} {_BORN}|{_BORN} (of )?{_SURVIVOR}",
        "survivor_sex": rf"{_SURVIVOR} (sex|gender)|(sex|gender) (of )?{_SURVIVOR}",
        "certain_years": r"years certain|(certain|guaranteed?) (period|years)|period certain",
    },
    "returns": {
        "year": r"(fiscal|plan|valuation|calendar) year|fy",
        "as_of": r"(month|quarter|period) end(ing|ed)?( date)?|as of date",
        "market_value_start": rf"{_START} {_VALUE}|{_VALUE} (at )?{_START}( of year)?",
        "market_value_end": rf"{_END} {_VALUE}|{_VALUE} (at )?{_END}( of year)?",
    },
}
_BY_UNIT = {
    ("census", "hourly"): ("hourly_rate", rf"{_PAY}( rate)?|rate( of pay)?|"),
    ("census", "percent"): ("survivor_share", rf"{_SURVIVOR}|continuation|continuance"),
}


def _words(text: str) -> str:
    return " ".join(re.findall(r"[^\W_]+", text))


def plain_meaning(table: str, header: str) -> str | None:
    """The column that the header names in other words."""
    rest, stated = units.split(header)
    for unit in stated:
        name, pattern = _BY_UNIT.get((table, unit), (None, ""))
        if name and re.fullmatch(pattern, _words(rest)):
            return name
    patterns = _PLAIN.get(table, {}).items()
    return next((name for name, pattern in patterns if re.fullmatch(pattern, _words(rest))), None)
