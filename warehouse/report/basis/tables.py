"""Tables of rates in words."""

import io
from functools import cache
from xml.etree import ElementTree

from schemas.decrements import xtbml
from schemas.errors import Refusal
from schemas.policy import Policy
from schemas.policy.tables import Mortality, Rates, Source
from warehouse.report.forms import fewest_places as percent

LABELS = {
    "salary_growth": "Pay increases",
    "termination": "Termination",
    "retirement": "Retirement",
    "retirement_early": "Early retirement",
    "disability": "Disability",
    "duty_disability": "Disability on duty",
    "duty_death": "Death on duty",
    "drop": "Entry into the DROP",
    "retirement_in_window": "Retirement, where the DROP is open",
    "mortality_active": "Mortality in service",
    "mortality_retired": "Mortality in retirement",
    "mortality_disabled": "Mortality of the disabled",
    "mortality_duty_disabled": "Mortality of those disabled on duty",
    "mortality_beneficiary": "Mortality of survivors",
}


def table_name(table: float | str, of_a_file: str = "the table in ") -> str:
    if not isinstance(table, str):
        return f"{percent(table)} a year"
    return _soa_name(table) if table.startswith("soa:") else f"{of_a_file}{table}"


@cache
def _soa_name(table: str) -> str:
    try:
        events = ElementTree.iterparse(io.BytesIO(xtbml.bundled(table, table).read_bytes()))
    except Refusal:  # A record can be read where the table is not installed.
        return f"Society of Actuaries table {table[4:]}"
    name = next((node.text or "" for _, node in events if node.tag.endswith("TableName")), "")
    return f"{name.strip()} (SOA table {table[4:]})".lstrip()


def stored_names(policy: Policy) -> dict[str, str]:
    """Each table in words, by the name under which a run stores its rates."""
    sources = [
        rates.for_sex(sex)
        for tier in policy.tiers.values()
        for _, rates in tier.named_tables()
        for sex in "MF"
    ]
    names = {}
    for source in sources:
        for table in source.table or []:
            if isinstance(table, str):
                own = source.settings_of(table)
                parts = (table_name(table, ""), own.sheet, *own.chosen)
                names[source.stored_as(table)] = ", ".join(filter(None, parts))
    return names


def _one(source: Source) -> str:
    column = " ".join([source.column] if isinstance(source.column, str) else source.column or [])
    parts = [", and where it has no rate, ".join(map(table_name, source.table or [])), source.sheet, column]
    if source.between:
        parts.append("in steps" if source.between == "step" else "interpolated between its rows")
    if source.multiplier != 1:
        parts.append(f"× {percent(source.multiplier)}")
    if source.age_shift:
        parts.append(f"set {'forward' if source.age_shift > 0 else 'back'} {abs(source.age_shift)} years")
    return ", ".join(filter(None, parts))


def table_in_words(rates: Rates) -> str:
    men, women = (_one(rates.for_sex(sex)) for sex in "MF")
    words = men if men == women else f"for men, {men}; for women, {women}"
    if isinstance(rates, Mortality) and rates.improvement:
        words += f". Improved from {rates.base_year} by a scale: {table_in_words(rates.improvement)}"
    if isinstance(rates, Mortality) and rates.floor:
        words += f". At least {table_in_words(rates.floor)}"
    return words
