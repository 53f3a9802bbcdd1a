"""Tables of rates in words."""

import io
import re
from functools import cache
from pathlib import PurePath
from xml.etree import ElementTree

from schemas.decrements import xtbml
from schemas.errors import Refusal
from schemas.policy import Policy
from schemas.policy.tables import (
    Factor,
    Joined,
    MeritScale,
    Mortality,
    PayGrowth,
    Rates,
    Scaled,
    Share,
    Source,
)
from warehouse.report.forms import fewest_places as percent
from warehouse.report.forms import listed, worded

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
_OTHER_LABELS = {
    "retirement_groups.rates": "Retirement, by group",
    "spouses.married_share": "Share who are married",
    "refund.vested_share": "Share of vested members who take a refund",
    "options.share": "Share who elect an optional form",
    "reciprocal.share": "Share with reciprocal service",
    "duty_death.share": "Share of deaths that are on duty",
    "duty_disability.share": "Share of disabilities that are on duty",
    "average_pay_load": "Load on final average salary",
    "service_load": "Load on service",
    "option_basis.mortality": "Mortality for actuarial equivalence",
    "option_basis.survivor_mortality": "Spouses' mortality for actuarial equivalence",
}


def setting_in_words(setting: str) -> str:
    """What a tier's table is for, from its key."""
    key = re.sub(r"\[\d+\]", "", setting).removeprefix("tables.")
    label = (LABELS | _OTHER_LABELS).get(key) or worded(key.replace(".", " "))
    return f"{label} ({number[1]})" if (number := re.search(r"\[(\d+)\]", setting)) else label


def table_name(table: float | str, of_a_file: str = "the plan's table “{}”") -> str:
    """A file goes by its name, without its folder or its ending."""
    if not isinstance(table, str):
        return f"{percent(table)} a year"
    if table.startswith("soa:"):
        return _soa_name(table)
    return of_a_file.format(PurePath(table).stem.replace("_", " "))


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
    names = {}
    for _, rates in (named for tier in policy.tiers.values() for named in tier.named_tables()):
        for stored_as, (path, part) in rates.stored().items():
            own = part.joined.settings_of(path)
            names[stored_as] = ", ".join(
                filter(None, (worded(table_name(path, "{}")), own.sheet, *own.chosen))
            )
    return names


def _named(source: Joined) -> list[str | None]:
    column = " ".join([source.column] if isinstance(source.column, str) else source.column or [])
    parts = [", and where it has no rate, ".join(map(table_name, source.table or [])), source.sheet, column]
    if source.between:
        parts.append("in steps" if source.between == "step" else "interpolated between its rows")
    return parts


def _share(share: Share) -> str:
    whose = {"male": "the men's rates of ", "female": "the women's rates of ", None: ""}[share.sex]
    return f"{percent(share.weight)} of {whose}{_one(share)}"


def _factors(lines: list[Factor]) -> str:
    def ages(line: Factor) -> str:
        if line.from_age:
            return f"from age {line.from_age}"
        return f"below age {lines[1].from_age}" if lines[1:] else "at every age"

    return listed([f"{percent(line.factor)} {ages(line)}" for line in lines])


def _one(source: Joined) -> str:
    shares = source.shares() if isinstance(source, Source) else []
    parts: list[str | None] = [f"a blend ({'; '.join(map(_share, shares))})"] if shares else _named(source)
    multiplier = source.merit_multiplier if isinstance(source, MeritScale) else source.multiplier
    if multiplier != 1:
        parts.append(f"× {percent(multiplier)}")
    if source.age_shift and not shares:
        years = f"{abs(source.age_shift)} year{'s' * (abs(source.age_shift) > 1)}"
        parts.append(f"set {'forward' if source.age_shift > 0 else 'back'} {years}")
    if isinstance(source, Scaled) and source.factors:
        parts.append(f"× {_factors(source.factors)}")
    if isinstance(source, Scaled) and source.factor_table:
        parts.append(f"× factors by age ({_one(source.factor_table)})")
    return ", ".join(filter(None, parts))


def table_in_words(rates: Rates) -> str:
    men, women = (_one(rates.for_sex(sex)) for sex in "MF")
    words = men if men == women else f"for men, {men}; for women, {women}"
    if isinstance(rates, PayGrowth) and rates.wage_inflation:
        how = "plus" if rates.merit == "added" else "compounded with"
        words = f"wage inflation of {' + '.join(map(percent, rates.wage_inflation))}, {how} merit: {words}"
    if isinstance(rates, Mortality) and rates.improvement:
        until = f" to {rates.project_to}, and no further," if rates.project_to else ""
        words += f". Improved from {rates.base_year}{until} by a scale: {table_in_words(rates.improvement)}"
    if isinstance(rates, Mortality) and rates.floor:
        words += f". At least {table_in_words(rates.floor)}"
    return words
