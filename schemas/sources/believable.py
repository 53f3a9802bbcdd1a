"""Figures that are not believable as yearly dollars or as fractions, in a file that does not say its units.

They may be true, so they are warned of. A setting that states the unit silences the warning for a whole file.
"""

import re

import polars as pl

from schemas.inputs.assets import Returns
from schemas.inputs.liabilities import LiabilityTotals
from schemas.inputs.reserves import Reserves
from schemas.policy import Policy
from schemas.policy.intake import FileFormat
from schemas.sources.measures import FOR_A_YEAR
from schemas.sources.read_log import Account
from schemas.sources.reading import Reading
from schemas.sources.units import PERIODS, counted_in
from schemas.table import Tables

_RATES = {
    **dict.fromkeys(("assumed_return", "discount_rate", "geometric_return", "nominal_return"), (0.003, 0.2)),
    "annuity_rate": (0.003, 0.2),
    "arithmetic_return": (0.003, 0.3),
    "inflation": (0.0005, 0.2),
    "volatility": (0.005, 0.6),
    "smoothed_return": (0.002, 0.4),
    "effective_rate": (0.002, 0.4),
    **dict.fromkeys(("market_return", "money_weighted_return"), (0.002, 1.0)),
    **dict.fromkeys(("opening_rate", "normal_cost_rate"), (0.005, 2.0)),
    "opening_surcharge": (0.0, 0.2),
    "adjustment": (0.0, 0.4),
    "average_adjustment": (0.0, 0.4),
    "tolerance": (0.0, 0.4),
    "expense_share": (0.0, 0.1),
}
"""A size that a file's largest rate reaches, and one that none passes."""
_STEADY = {
    "liabilities": ("accrued_liability", "normal_cost", "payroll"),
    "returns": ("market_value_start", "market_value_end", "contributions", "benefits"),
    "reserves": ("fund_balance", "reserve"),
}
_JUMP = 200
_SMALLEST_PLAN = 1_000_000
_PART = (0.001, 1.5)
_BESIDE: dict[str, dict[str, tuple[str, float, float]]] = {
    "returns": {
        "contributions": ("market_value_start", 2e-4, 50),
        "benefits": ("market_value_start", 3e-4, 20),
        "expenses": ("market_value_start", 1e-5, 1),
        "expected_income": ("market_value_start", 0.001, 10),
        "member_contributions": ("contributions", *_PART),
        "nonemployer_contributions": ("contributions", 0.002, 1.5),
    },
    "accounts": {"member_contributions": ("contributions", *_PART)},
    "liabilities": {
        "accrued_liability": ("payroll", 0.02, float("inf")),
        "granted_liability": ("accrued_liability", 3e-4, 3),
        "member_contributions": ("payroll", 2e-4, 1),
        "market_assets": ("actuarial_assets", 0.02, 50),
        "present_value_of_benefits": ("accrued_liability", 0.02, 500),
        "expected_benefits": ("accrued_liability", 3e-4, 3),
        **dict.fromkeys(
            ("benefit_change", "assumption_change", "method_change"),
            ("accrued_liability", 0, 3),
        ),
    },
    "internal_accounts": {"from_members": ("retirement_transfers", *_PART)},
    "reserves": {"dividend_liability": ("reserve", 5e-4, 1.5), "reserve": ("fund_balance", 0.02, 50)},
    "opening_adjustments": {"dividend_liability": ("reserve", 5e-4, 1.5), "granted": ("reserve", 1e-4, 1)},
    "opening_layers": {"payment_due": ("balance", 0.001, 10)},
}
"""For a column: another of its row, and the least and the most share of that which is believable."""
_MEMBERS = {"salary": (1_000, 12_000, 400_000, 2_000_000), "benefit": (60, 4_000, 250_000, 1_000_000)}
"""The least for one member, the least and the most for a file's median, and the most for one member."""
_AS_WRITTEN = ("units", "cents")
"""The units that settle a large amount. Any other may itself be what made it large."""
_HOURLY, _MANY, _SOME = 200, 20, 5
_BY_PERIOD = re.compile(r"(?i)monthly|mthly|weekly|quarterly")
_NINES = [float(f"{'9' * digits}{cents}") for digits in (5, 6, 7) for cents in ("", ".99")]
_PLACEHOLDERS = [
    "1901-01-01",
    "1911-11-11",
    "1950-01-01",
    "1960-01-01",
    "1970-01-01",
    "1980-01-01",
    "2000-01-01",
]


def check_figures(reading: Reading) -> None:
    """Of any input but the census."""
    rows = reading.rows.filter(~reading.flagged())
    for name, (least, most) in _RATES.items():
        if name in reading.text.columns:
            size = pl.col(name).abs()
            bare = ~pl.lit(reading.text[name].gather(rows["index"])).str.contains("%", literal=True)
            what = f"{name} is over {most:.0%}. If the figure is in percent, give it a sign or set rates"
            reading.warn(what, rows.filter(bare & (size > most)))
            what = f"every {name} is under {least:.2%}, as if it had been divided by 100 twice"
            reading.warn(what, rows.filter(size.max().over("part").is_between(0, least, closed="none")))
    keys = [key for key in ("fund", "rate_group", "account") if key in reading.spec.keys]
    columns = [pl.col(name) for name in _STEADY.get(reading.spec.name, ())]
    if columns:
        ratios = [(value / value.shift().over(keys, order_by="year")).log().abs() for value in columns]
        jumps = pl.sum_horizontal(ratio.is_finite() & (ratio > pl.lit(_JUMP).log()) for ratio in ratios)
        what = f"amounts are over {_JUMP} times the last year's, or as much smaller. Are both in dollars?"
        reading.warn(what, rows.filter(jumps > 1))
    _check_shares(reading, rows)
    if reading.spec.name == "opening_layers":  # It has no key that would show a layer pasted twice.
        again = ~pl.struct(list(reading.spec.columns)).is_first_distinct() & (pl.col("balance") != 0)
        reading.warn("this row is the same as an earlier one, and both are counted", rows.filter(again))
    if reading.spec.name == "returns":
        flows, value = pl.max_horizontal("contributions", "benefits"), pl.col("market_value_start")
        what = "the year's flows are under a thousandth of the market value. Are they in the same unit?"
        reading.warn(what, rows.filter((flows > 0) & (flows * 1000 < value)))
    if reading.spec.name == "liabilities":
        cost, pay = pl.col("normal_cost"), pl.col("payroll")
        what = "the normal cost is above payroll, or under a thousandth of it. Are both a year's dollars?"
        reading.warn(what, rows.filter((pay > 0) & (cost > 0) & ((cost > pay) | (cost * 1000 < pay))))


def check_plan_size(tables: Tables, policy: Policy, account: Account) -> None:
    """Amounts that are all in thousands agree with one another, so only their size can tell."""
    largest: dict[str, float] = {}
    for model in (Returns, LiabilityTotals, Reserves):
        spec = model.spec()
        amounts = [column for column in spec.columns.values() if column.unit == "dollars"]
        format = policy.inputs.get(spec.name, FileFormat())
        if any(counted_in(format, column) for column in amounts):
            return
        if size := tables[model].select(pl.max_horizontal(pl.max(one.name) for one in amounts)).item():
            largest[spec.name] = size
    if largest and max(largest.values()) < _SMALLEST_PLAN and not policy.valuation:
        what = (
            f"no amount reaches ${_SMALLEST_PLAN:,}, which is little for a pension plan. They are read as "
            f'single dollars. Set dollars under [inputs.{next(iter(largest))}] to "units" if they are, or '
            "give each input its unit"
        )
        account.add(f"inputs, {' and '.join(largest)}", "cells", "used", what, level="note")


def _check_shares(reading: Reading, rows: pl.DataFrame) -> None:
    """One column in thousands, among others in dollars."""
    for name, (other, least, most) in _BESIDE.get(reading.spec.name, {}).items():
        if not rows[name].count():
            continue
        share = (pl.col(name) / pl.col(other)).abs()
        doubted = rows.filter(share.is_finite(), share > 0, ~share.is_between(least, most))
        if doubted.height:
            is_set = reading.by_format(lambda format: name in format.units, pl.Boolean)  # noqa: B023
            what = (
                f"{name} is not believable beside {other}. If one is in thousands, say which in units. "
                f'If both are in dollars, set units.{name} = "units"'
            )
            reading.warn(what, doubted.filter(~is_set))


def _check_copies(reading: Reading) -> None:
    """An extract that was sent again under other ids has the same births and amounts."""
    if len(reading.parts) < 2:
        return
    sums = {"births": pl.col("birth_date").cast(pl.Int64).sum(), "members": pl.len()}
    sums |= {name: pl.col(name).sum().round(2) for name in _MEMBERS}
    files = reading.rows.group_by("part", maintain_order=True).agg(**sums)
    what = "another extract has the same births and amounts, under other ids. Was one sent twice?"
    if not reading.has_flags:
        reading.note(
            what, files.filter(pl.struct(list(sums)).is_duplicated(), pl.col("members") > 2), "warning"
        )


def _is_raised(reading: Reading, name: str) -> pl.Expr:
    """Whether a setting multiplies the column to make it a year's."""
    return reading.by_format(lambda format: PERIODS.get(format.units.get(name, ""), 1) > 1, pl.Boolean)


def check_members(reading: Reading) -> None:
    status = pl.col("status")
    for name, (least, low, high, most) in _MEMBERS.items():
        value, column = pl.col(name), reading.spec.columns[name]
        who = status == "active" if name == "salary" else status.is_in(["retired", "disabled", "beneficiary"])
        rows = reading.rows.select("part", "index", "source_row", "service", name, who=who).filter("who")
        if name == "benefit":
            reading.warn("a pension in payment is 0, and is valued so", rows.filter(value == 0))
        elif (rows[name] == 0).any():
            unpaid = rows.group_by("part", maintain_order=True).agg(value.max(), members=pl.len())
            what = f"every {name} is 0, and is valued so. See that the export filled the column"
            reading.note(what, unpaid.filter(value == 0, pl.col("members") > 1), "warning")
        rows = rows.filter(value > 0)
        if rows.is_empty():
            continue
        is_set = reading.by_format(lambda format: name in format.units, pl.Boolean)  # noqa: B023
        is_scaled = reading.by_format(lambda format: bool(counted_in(format, column)), pl.Boolean)  # noqa: B023
        median, members = pl.col("median"), pl.col("members")
        files = rows.group_by("part", maintain_order=True).agg(median=value.median(), members=pl.len())
        # A few members may all have small amounts by chance, but not if the whole census has.
        overall = files.select(median.median()).item()
        is_raised = _is_raised(reading, name)
        what = (
            f"units.{name} is set, but this file's amounts look like a year's already. "
            'If they are, set it only for the others, under [inputs.census.files."PATTERN"]'
        )
        reading.note(what, files.filter(is_raised, median > 12 * FOR_A_YEAR[name]), "warning")
        files = files.filter(~is_set, (members >= _SOME) | (not low <= overall <= high))
        hourly = (median < _HOURLY) & (members >= _MANY) & ~is_scaled
        for index in files.filter(hourly)["part"]:
            part = reading.parts[index]
            cause = f"half of the amounts are under ${_HOURLY}, so they are not a year's dollars"
            remedy = "Map an hour's pay to hourly_rate" if name == "salary" else "Give a year's dollars"
            setting = f'dollars = "thousands", or units.{name} to the period (even "yearly")'
            reading.refuse(part, cause, part.source.or_set(remedy, setting), part.header_row, name)
        what = (
            f"half of the amounts under {name} are below ${low:,} a year. If they are monthly, hourly or in "
        )
        reading.note(f"{what}thousands, set units.{name}", files.filter(median < low, ~hourly), "warning")
        which = 'Set dollars = "cents" if so, or "units" if not'
        what = f"half of the amounts under {name} are above ${high:,} a year, as if in cents. {which}"
        is_stated = reading.by_format(lambda format: counted_in(format, column) in _AS_WRITTEN, pl.Boolean)  # noqa: B023
        reading.note(what, files.filter(median > high, ~is_stated), "warning")
        by_name = reading.by_part(lambda part: bool(_BY_PERIOD.search(part.source.place)), pl.Boolean)
        what = (
            f"the file's name says a period, and {name} is read as a year's. If it is not, set units.{name}"
        )
        reading.note(what, files.filter(median.is_between(low, FOR_A_YEAR[name]), by_name), "warning")
        settled = pl.col("service") >= 1 if name == "salary" else pl.lit(True)
        what = f"{name} is under ${least:,} a year, as if it were for an hour or a month, or in thousands"
        reading.warn(what, rows.filter(value < least, settled))
        what = f"{name} is over ${most:,} a year, as if it were in cents. {which}"
        reading.warn(what, rows.filter(value > most, ~is_stated))
        what = f"{name} is all nines, as a code for no value is. If it is one, set codes.{name}"
        reading.warn(what, rows.filter(value.is_in(_NINES)))
    _check_copies(reading)
    days = pl.Series(_PLACEHOLDERS).str.to_date()
    found = reading.rows.select("part", "source_row", "birth_date").filter(
        pl.col("birth_date").is_in(days.implode())
    )
    if found.height >= _SOME:
        sizes = reading.rows.group_by("part").len("members")
        alike = pl.len().over("part", "birth_date")
        found = found.join(sizes, on="part", maintain_order="left")
        what = "many members have this birth date, which programs write where they have none"
        reading.warn(what, found.filter(alike >= _SOME, alike * 100 > pl.col("members")))
