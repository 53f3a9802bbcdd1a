"""What a header that is no column's name or alias may still mean.

The patterns are matched against a header's words, in lower case and without its units.
"""

import re
from functools import lru_cache
from typing import NamedTuple

from schemas.names import folded
from schemas.sources import units

_BORN = r"(dob|d o b|birth ?date|birth dt|date of birth|birth ?day|birth|born)"
_SURVIVOR = r"(survivors?|surv|spouses?|spousal|joint annuitants?|contingent annuitants?|j ?s|joint)( s)?"
_NAMED = r"(beneficiarys?|bene|benef?)( s)?"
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
_REMARKS = re.compile(
    r"((staff|other|additional|general|employers?|actuarys?|payroll|reviewers?|auditors?|internal|data|and|or)?"
    r"(notes?|remarks?|comments?|sources?))+(\d|tofile)?|memos?|footnotes?|explanations?|descriptions?"
    r"|observations?|annotations?"
)


class Concern(NamedTuple):
    """A column of an extract that bears on the valuation. `column` is the one that would hold it, if any.

    `pattern` is for its header. `values` is for its cells, where the header is vague.
    """

    name: str
    pattern: str
    holds: str
    column: str | None = None
    values: str | None = None


_EITHER = (
    rf"({_SURVIVOR}|{_NAMED}|sp|sps|spse|ben|bnf|[cj]a|co ?annuitants?|contingent|partners?|widow(er)?s?"
    r"|wife|husband|second(ary)?)"
)
_ANY_BIRTH = rf"({_BORN}|birth ?(year|yr)|yob|b ?date|bth|brth|age)"
_DIED = r"(death|dth|deceased|died)"
_DAY = r"(date|dt)"
_VAGUE = re.compile(
    r"((pay(ment)?|pmt|ben(efit)?|annuity|pension|ret(irement)?|salary|rate|amount|member|status|term\w*"
    r"|type|kind|form|opt(ion)?s?|code|cd|elect\w*|plan|mode|method|per|period|freq\w*|units?|reason"
    r"|desc\w*|of|in) ?)+"
)
_ELSEWHERE = re.compile(
    r"\b(health|medical|dental|vision|insurance|ins|tax|address|deposit|mail\w*|issue|stock)\b"
)
FOR_LIFE = Concern(
    "life", "life only", "the form of payment", "form", r"^(single |straight )?life( only| annuity)*$|^sla$"
)
CONCERNS = (
    FOR_LIFE,
    Concern(
        "survivor",
        rf".*\b{_EITHER}( .*\b)?{_ANY_BIRTH}\b.*|{_ANY_BIRTH} .*\b{_EITHER}|{_BORN} ?2",
        "a survivor's birth or age",
        "survivor_birth_date",
    ),
    Concern("survivor", rf".*\b{_EITHER}( .*\b)?(sex|gender)\b.*", "a survivor's sex", "survivor_sex"),
    Concern(
        "share",
        rf".*\b({_SURVIVOR}|{_NAMED}) .*\b(percent\w*|pct|share|fraction|benefit|amount|pension)\b.*"
        r"|continu(ance|ation)|cont(in\w*)? (percent|pct)",
        "what a survivor goes on to draw",
        "survivor_share",
    ),
    Concern(
        "form",
        rf".*\b(form of|j ?s|joint (and )?survivor|pop ?up|option)\b.*|{_PLAIN['census']['form']}"
        r"|(pay|pmt|ben|ret|ann) ?(form|opt(ion)?)( ?(code|cd))?|opt ?(code|cd)?|formof\w+",
        "the form of payment",
        "form",
        r"\bj ?[&/] ?s|\bjs ?\d|joint\W*(and )?(surv|life|annuit|\d)|% ?surv|\bcertain|pop.?up|\bc ?& ?l\b",
    ),
    Concern("form", r".*\b(certain|guaranteed?)\b.*", "a guaranteed period", "certain_years"),
    Concern(
        "balance",
        r".*\b(accumulated|accum) contrib.*"
        r"|.*\b(contrib\w*|account|refund\w*) (balance|bal|with interest)\b.*",
        "the member's contributions with interest",
        "contribution_balance",
    ),
    Concern(
        "start",
        rf"({_PENSION}|payment|retirement) (start|begin|commence|effective)\w*( date)?|commencement( date)?"
        r"|date (of retirement|retired)|retire(d|ment)? (date|dt|on)",
        "when the pension begins",
        "start_date",
    ),
    Concern(
        "death",
        rf"(member )?(({_DAY} ?(of ?)?)?{_DIED}( ?({_DAY}|flag|ind\w*|on))?|dod)",
        "deaths",
        values=r"\b(deceased|died|dead)\b",
    ),
    Concern("leaving", r"(term\w*|separation|exit) (date|dt)|date of (termination|separation)", "leavers"),
    Concern("other", rf"(original|initial|base) {_PENSION}", "the first pension", "original_benefit"),
    Concern("other", rf"(floor|minimum) {_PENSION}|floor", "the pension's floor", "floor_benefit"),
    Concern(
        "period",
        r"((pay|salary|rate|benefit|payment) )?(basis|frequency|freq)|(pay|salary|rate) (type|period|unit)"
        r"|salary or",
        "the period that each amount is for",
        "salary_per",
        r"^(per )?(month|week|hour|quarter|(bi|semi)\W?(week|month))(ly)?$",
    ),
    Concern("other", r"(vesting|eligibility) (service|svc|years)", "service", "eligibility_service"),
    Concern(
        "other",
        r"(purchased|military|reciprocal|sick leave) (service|svc)( credit)?|(service|svc) (months|mos)"
        r"|months of service",
        "a part of the service",
    ),
    Concern("other", r"cola( (percent|pct|rate))?", "the member's own increase", "cola_rate"),
    Concern("other", r"drop (account|acct|bal\w*)( bal\w*)?", "a DROP account", "drop_balance"),
    Concern("other", r"cash balance( account)?", "a cash balance", "cash_balance"),
    Concern("other", rf"({_PENSION}|payment) (end|stop)( {_DAY})?", "when the pension ends"),
    Concern("other", r"(head ?)?count|(number|no) of (members|lives|employees)", "several members in a row"),
    Concern(
        "other",
        r"(supplement\w*|cola|temporary|bridge|qdro) (benefit|amount|pension)|supplement",
        "a part of the pension",
    ),
    Concern("other", r"fte|part time( .*)?", "part-time work"),
)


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


def is_remarks(header: str) -> bool:
    return bool(_REMARKS.fullmatch(folded(header)))


@lru_cache(maxsize=4096)
def concern_of(header: str) -> Concern | None:
    forms = _words(units.in_words(header).replace("%", " percent")), _words(units.split(header)[0])
    if _ELSEWHERE.search(forms[0]):
        return None
    return next((one for one in CONCERNS if any(re.fullmatch(one.pattern, form) for form in forms)), None)


def is_vague(header: str) -> bool:
    """Whether only its cells can tell what a column is, as under `Benefit Type`."""
    return len(header) < 40 and bool(_VAGUE.fullmatch(_words(units.in_words(header))))


def is_members_birth(header: str) -> bool:
    who = r"((member|employee|retiree|pensioner|annuitant|payee)s? (s )?)?"
    return bool(re.fullmatch(who + _BORN, _words(units.split(header)[0])))
