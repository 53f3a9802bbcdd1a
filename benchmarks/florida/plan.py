"""Florida's plan.toml, tables and members. Figures typed here are from Milliman's 2022 report."""

from dataclasses import dataclass
from datetime import date
from pathlib import Path

import polars as pl

from benchmarks.published import split

DAY = date(2022, 6, 30)
TIER_2_BEGAN = 11  # Years before the valuation date.


@dataclass(frozen=True)
class Assumed:
    """What the report leaves open. The defaults give the main table; anything else is a sensitivity."""

    women_in_regular: float = 0.68
    women_in_special: float = 0.18
    in_schools: float = 0.35
    in_law_enforcement: float = 0.40
    option_factor: float = 0.9
    """A 100% joint and survivor pension, as a share of the one for life."""
    youngest_entry: int = 18


PLAN = """
plan = { id = "florida", name = "Florida Retirement System", year_end = "06-30", first_year = 2022 }
assumptions = { assumed_return = 0.067 }
valuation = {}
"""
TIER = """
[tiers.{kind}_{group}_{tier}]
{formula}
max_fraction = 1.0
average_years = {average}
average_pay_load = {leave:.6f}
vesting_years = {vesting}
member_rate = 0.03
refund = {{ interest = 0.0, contributions_from = 2011-07-01 }}
unreduced = [{{ age = {age}, service = {vesting} }}, {{ service = {service} }}]
early = {{ service = {vesting}, reduction_per_year = 0.05 }}
termination_until = "unreduced"
drop = {{ interest = 0.013, {drop} }}
{cola}
disability = {{ service = 8, min_fraction = 0.25 }}
duty_disability = {{ min_fraction = {duty_minimum} }}
death = {{ service = {vesting}, pension = {{ retirement_pension = {option_factor} }} }}
duty_death = {{ share = {on_duty}, pension = {{ pay = {duty_pension} }} }}
spouses = {{ married_share = 0.8 }}

[tiers.{kind}_{group}_{tier}.tables]
salary_growth = "tables/{kind}_salary_growth.csv"
termination = "tables/{kind}_termination.csv"
retirement = "tables/{group}_{tier}_{after}.csv"
retirement_in_window = "tables/{group}_{tier}_in_window.csv"
retirement_early = 0.0  # The termination rates include early retirement.
drop = "tables/{group}_{tier}_drop.csv"
disability = "tables/{kind}_non_duty.csv"
duty_disability = "tables/{kind}_duty.csv"
mortality_active = {{ {employees}, {improved} }}
mortality_retired = {{ {retirees}, {improved} }}
mortality_disabled = {disabled}
"""
COLA = """cola.rate = 0.03
cola.kind = "compound"
cola.earned_before = 2011-07-01
cola.each = "07-01"
cola.prorate_first = true"""
IMPROVED = 'base_year = 2010, improvement = { male = "soa:3606", female = "soa:3605" }'
CLASSES = {
    "regular": {
        "duty_minimum": 0.42,
        "on_duty": 0.02,
        "duty_pension": 0.5,
        "disabled": '{ male = "soa:3448", female = "soa:3447", age_shift = 3 }',
    },
    "special": {
        "duty_minimum": 0.65,
        "on_duty": 0.3,
        "duty_pension": 1.0,
        "disabled": '"tables/special_disabled.csv"',
    },
}
LEAVE_HOURS = {"regular": 230, "special": 270}
# The unreduced age, the unreduced service, and the age at which the DROP's window closes.
RETIREMENT = {
    ("regular", 1): (62, 30, 58),
    ("regular", 2): (65, 33, 61),
    ("special", 1): (55, 25, 53),
    ("special", 2): (60, 30, 56),
}
# For men, then women: the SOA's tables of employees and of retirees, and the years set forward.
SAFETY = ((3462, 3466, 1), (3437, 3439, 1))
GROUPS = {
    "k12": ("regular", ((3408, 3412, 2), (3433, 3435, 1))),
    "other": ("regular", ((3470, 3474, -1), (3469, 3473, 0))),
    "leo": ("special", SAFETY),
    "risk": ("special", SAFETY),
}


def _tier(group: str, tier: int, assumed: Assumed) -> str:
    kind, lives = GROUPS[group]
    (age, service, window), (average, vesting) = RETIREMENT[kind, tier], {1: (5, 6), 2: (8, 8)}[tier]
    # Teachers may enter the DROP at any time after they are unreduced.
    drop = f"years = {5 if group == 'leo' else 4}" + f", window_years = 1, window_age = {window}" * (
        group != "k12"
    )
    multiplier = f'{{ table = "tables/multiplier_{tier}.csv", between = "step" }}'
    graded = f"pension.multiplier = {multiplier}\nbought_service = 0.091"
    # The SOA's tables begin at 18, which is 19 once set back. A flat rate serves below that.
    employees, retirees = (
        ", ".join(
            f'{sex} = {{ table = ["soa:{life[column]}"{younger}], age_shift = {life[2]} }}'
            for sex, life in zip(("male", "female"), lives, strict=True)
        )
        for column, younger in ((0, ", 0.0004"), (1, ""))
    )
    return TIER.format(
        **CLASSES[kind],
        kind=kind,
        group=group,
        tier=tier,
        formula=graded if kind == "regular" else "accrual = [{ rate = 0.03 }]",
        average=average,
        leave=LEAVE_HOURS[kind] / 2080 / average,
        vesting=vesting,
        age=age,
        service=service,
        drop=drop,
        cola=COLA * (tier == 1),
        option_factor=assumed.option_factor,
        after="in_window" if group == "k12" else "after_window",
        employees=employees,
        retirees=retirees,
        improved=IMPROVED,
    )


def plan_toml(assumed: Assumed) -> str:
    return PLAN + "".join(_tier(group, tier, assumed) for group in GROUPS for tier in (1, 2))


def _multiplier(age: int, service: int) -> pl.DataFrame:
    """1.60%, and more for each of three years beyond the unreduced age or service."""
    rates = (0.016, 0.0163, 0.0165, 0.0168)
    rows = [
        (age + older, service + longer, rates[max(older, longer)])
        for older in range(4)
        for longer in range(4)
    ]
    return pl.DataFrame(rows, ["age", "service", "rate"], orient="row")


def tables(data: Path) -> dict[str, pl.DataFrame]:
    growth, leaving, retiring, disabling, disabled = (
        pl.read_csv(data / f"{name}.csv", infer_schema_length=None)
        for name in ("salary_growth", "termination", "retirement", "disability", "special_disabled_mortality")
    )
    found = {"special_disabled": disabled}
    for (tier, kind, group), rows in retiring.group_by("tier", "kind", "group"):
        found[f"{group}_{tier}_{kind}"] = rows.select("sex", "age", "rate")
    for tier in (1, 2):
        found[f"multiplier_{tier}"] = _multiplier(*RETIREMENT["regular", tier][:2])
    ages = pl.DataFrame({"age": range(15, 56)})
    for kind in CLASSES:
        of_class = pl.col("class") == kind
        found[f"{kind}_salary_growth"] = growth.select("service", rate=kind)
        found[f"{kind}_termination"] = (
            leaving.filter(of_class)
            .join_where(ages, pl.col("age") >= pl.col("age_from"))
            .group_by("sex", "age", "service")
            .agg(pl.col("rate").sort_by("age_from").last())
        )
        for cause in ("duty", "non_duty"):
            found[f"{kind}_{cause}"] = disabling.filter(of_class).select("age", rate=cause)
    return found


def members(data: Path, assumed: Assumed) -> pl.DataFrame:
    """Each cell of five years by five, spread evenly over those of its ages and services that can be."""
    cells = pl.read_csv(data / "actives.csv").with_row_index("cell")
    # At exactly half a year, everyone would reach each threshold of service just as decrements fall.
    points = [
        (older, longer + (0.25, 0.75)[(older + longer) % 2]) for older in range(5) for longer in range(5)
    ]
    spread = pl.DataFrame(points, ["older", "longer"], orient="row")
    entry = pl.col("age") - pl.col("service")
    rows = (
        cells.join(spread, how="cross")
        .with_columns(
            age=pl.col("age_from") + pl.col("older"), service=pl.col("service_from") + pl.col("longer")
        )
        .filter(entry >= pl.min_horizontal(assumed.youngest_entry, entry.max().over("cell")))
        .with_columns(
            pl.col("count") / pl.len().over("cell"), pl.min_horizontal("service", pl.col("age") - 17)
        )
    )
    # The grid has the rate of pay on the valuation date, and the coming year's pay is half a raise higher.
    raises = pl.read_csv(data / "salary_growth.csv").unpivot(index="service", variable_name="class")
    rows = rows.with_columns(row=pl.col("service").floor().clip(0, 30).cast(pl.Int64)).join(
        raises.rename({"service": "row"}), on=["class", "row"], maintain_order="left"
    )
    shares = {
        "regular": ("k12", "other", assumed.in_schools, assumed.women_in_regular),
        "special": ("leo", "risk", assumed.in_law_enforcement, assumed.women_in_special),
    }
    rows = pl.concat(
        split(
            split(rows.filter(pl.col("class") == kind), "group", {some: share, rest: 1 - share}),
            "sex",
            {"F": women, "M": 1 - women},
        )
        for kind, (some, rest, share, women) in shares.items()
    )
    return rows.select(
        "age",
        "sex",
        "service",
        "count",
        status=pl.lit("active"),
        salary=pl.col("pay") * (1 + pl.col("value")) ** 0.5,
        tier=pl.format("{}_{}_{}", "class", "group", 1 + (pl.col("service") < TIER_2_BEGAN).cast(pl.Int64)),
    )
