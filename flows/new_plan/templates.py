"""What `init` writes for an input: its header, example rows that are made up, and its page of the guide."""

import csv
import io

from schemas.inputs.census import Census
from schemas.policy import Policy
from schemas.policy.gates import GATES
from schemas.sources.examples import MARK
from schemas.sources.rules import choices
from schemas.table import Column, Input

Row = dict[str, object]

_BY_UNIT: Row = {"dollars": 1_000_000, "rate": 0.05, "ratio": 0.5, "years": 10, "count": 1, "number": 1}
_CLASSES = ("Stocks", "Bonds")
_FLOWS: Row = {"contributions": 4_000_000, "benefits": 6_000_000, "expenses": 100_000}
_RATES = {"arithmetic_return": (0.08, 0.04), "volatility": (0.17, 0.05)}
# A required column that is not here takes a value by its unit.
_EXAMPLES: dict[str, list[Row]] = {
    "returns": [{"market_value_start": 100_000_000, **_FLOWS, "market_return": 0.065}],
    "liabilities": [
        {"accrued_liability": 130_000_000, "normal_cost": 3_000_000, "member_contributions": 1_200_000}
        | {"payroll": 24_000_000}
    ],
    "larger_fund": [{"market_value_start": 120_000_000, **_FLOWS, "market_value_end": 125_000_000}],
    "accounts": [{"opening_balance": 100_000_000, **_FLOWS}],
    "cmam": [
        {"asset_class": name} | {key: rates[index] for key, rates in _RATES.items()}
        for index, name in enumerate(_CLASSES)
    ],
    "allocation": [{"asset_class": "Stocks", "weight": 0.6}, {"asset_class": "Bonds", "weight": 0.4}],
    "correlations": [
        {"asset_class": name} | {other: 1 if other == name else 0.2 for other in _CLASSES}
        for name in _CLASSES
    ],
    "additions": [{"rate": 0.01}],
    "elections": [{"kind": "eri", "amount": 500_000}],
    "opening_layers": [{"kind": "layered", "pattern": "level_percent"}],
    "published_figures": [{"rate": 0.07}],
    "opening_deferrals": [{"kind": "experience", "years": 4.5}],
    "internal_accounts": [{"opening_members": 15_000_000, "opening_retirees": 45_000_000}],
    "reserves": [{"fund_balance": 60_000_000, "reserve": 58_000_000}],
    "test_lives": [{"member_id": "1001", "present_value_of_benefits": 250_000, "accrued_liability": 140_000}],
    "valuation_history": [{"accrued_liability": 125_000_000, "actuarial_value": 96_000_000}],
    "waivers": [{"gate": "payroll", "subject": "E1", "reason": "It took over a road crew"}],
}
_NAMES = {"employer_id": "E1", "rate_group": "E1", "merged_into": "E2", "fund": "main"}


def template(model: type[Input], policy: Policy) -> str:
    """As CSV. Each example's remark marks it, and the first also has each coded column's values."""
    spec, year = model.spec(), policy.plan.first_year
    # A correlation matrix goes on with a column for each asset class, in place of these.
    columns = [column for name, column in spec.columns.items() if name not in ("other_class", "correlation")]
    usual = {column.name: _usual(model, column, year) for column in columns if not column.optional}
    rows = [usual | row for row in (_members(policy) if model is Census else _EXAMPLES.get(spec.name, [{}]))]
    codes = "".join(f" {name}: {' or '.join(values)}." for name, values in coded(model, policy).items())
    for row in rows:
        row["remarks"] = f"{MARK}: delete this row.{codes if row is rows[0] else ''}"
    text = io.StringIO()
    header = dict.fromkeys([*(column.name for column in columns), *rows[0]])
    writer = csv.DictWriter(text, list(header), lineterminator="\n")
    writer.writeheader()
    writer.writerows(rows)
    return text.getvalue()


def _usual(model: type[Input], column: Column, year: int) -> object:
    if column.unit in ("year", "date"):
        before = model.spec().name.startswith("opening_")
        year += 1 if column.name.startswith("future") else -before
        return year if column.unit == "year" else f"{year}-06-30"
    named = _NAMES.get(column.name, f"{column.name.capitalize()} A")
    return _BY_UNIT.get(column.unit) or (choices(model, column.name) or [named])[0]


def _members(policy: Policy) -> list[Row]:
    year, tier = policy.plan.first_year, next(iter(policy.tiers), "one")
    pension: Row = {"benefit": 24_000, "original_benefit": 21_000, "start_date": f"{year - 5}-07-01"}
    people: list[tuple[str, str, int, Row]] = [
        ("active", "F", 45, {"service": 12.5, "salary": 62_000}),
        ("deferred", "M", 50, {"benefit": 9_000}),
        ("retired", "M", 70, pension),
        ("disabled", "F", 58, pension),
        ("beneficiary", "F", 80, pension),
    ]
    return [
        {"member_id": f"{MARK} {number}", "status": status, "tier": tier, "sex": sex}
        | {"birth_date": f"{year - age}-03-15", **own}
        for number, (status, sex, age, own) in enumerate(people, 1)
    ]


def coded(model: type[Input], policy: Policy) -> dict[str, list[str]]:
    """The values that each coded column takes: its own, or those that this plan.toml names."""
    of_plan = {
        "tier": list(policy.tiers),
        "class": list(policy.classes),
        "gate": [*GATES, *policy.gates.expect],
    }
    found = {name: choices(model, name) or of_plan.get(name) for name in model.spec().columns}
    return {name: values for name, values in found.items() if values}


def described(model: type[Input], policy: Policy, place: str) -> str:
    spec, codes = model.spec(), coded(model, policy)
    columns = [
        f"- `{name}`{' (optional)' if declared.optional else ''}: {declared.description}"
        + (f" One of {', '.join(f'`{value}`' for value in codes[name])}." if name in codes else "")
        for name, declared in spec.columns.items()
    ]
    return "\n\n".join([f"## {place}", spec.description, "\n".join(columns)])
