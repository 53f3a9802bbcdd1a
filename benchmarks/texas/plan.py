"""The published tables as a plan folder, and its valuation.

Figures typed here are from GRS's 2024 report, as quoted in the notes of github.com/donboyd5/pension_model.
"""

import tempfile
from dataclasses import dataclass
from datetime import date
from pathlib import Path

import polars as pl

from flows.plan_folder import PlanFolder
from flows.stages import compute
from schemas.results.liabilities import MemberLiabilities
from transforms.step import Step

YEAR = 2024
VESTING = 5
UNIT = 1000  # Dollars are in thousands, as one census row stands for a whole cell.
# The least age for the rule of 80; how many of the years of service 15 to 19 are the cohort's, assuming no
# breaks (18 and 19; 15 to 17); and the yearly reduction for retiring early with 30 years.
COHORTS = {"before_2007": (0, 2, 0.02), "vested_by_2014": (60, 3, 0.05), "later": (62, 0, 0.05)}
# Table 15b's yearly annuities outside the grid: disabled, and survivors' or certain, to a total of 13.39e9.
OTHER_ANNUITIES = {"disabled": 0.19e9, "beneficiary": 0.10e9}
DISABLED_SET_FORWARD, DISABLED_FLOORS = 3, {"F": 0.02, "M": 0.04}
INACTIVE_VESTED_BALANCES = 5_304_999_288.0  # Table 15a.


@dataclass(frozen=True)
class Assumed:
    """What the sources leave open. The defaults give the main table; anything else is a sensitivity."""

    women: float = 0.75
    pay_is_last_years: bool = True
    spread_over_bands: bool = False
    termination_row_is_service: bool = False
    """The transcription applies GRS's row n in the nth year, to members with n − 1 years of service."""
    early_retirement: bool = True
    """The engine stops termination once a member may retire early. Without it, termination goes on."""
    leavers_take_the_better: bool = False
    retirement_loading: float = 0.0
    """The rise in the first unreduced year's rate, for each year since the rule of 80 was met."""
    disability_rate: float = 0.0
    spouses_pension: bool = False
    joint_share: float = 0.0
    """The share of service pensions in payment that go on in full to a spouse."""


PLAN = f"""
plan = {{ id = "texas", name = "Texas Teachers", year_end = "08-31", first_year = {YEAR} }}
assumptions = {{ assumed_return = 0.07 }}
valuation = {{}}
"""
TIER = """
[tiers.{name}]
accrual = [{{ rate = 0.023 }}]
average_years = 5
vesting_years = {vesting}
member_rate = 0.0825
refund = {{ interest = 0.02 }}
unreduced = [{{ age = 65, service = 5 }}, {{ age = {age}, service = 5, age_plus_service = 80 }}]
{provisions}

[tiers.{name}.tables]
salary_growth = "tables/salary_growth.csv"
termination = ["tables/first_ten_years.csv", "tables/later_years.csv"]
retirement = "tables/normal_{cohort}.csv"
retirement_early = "tables/early.csv"
disability = {disability}
mortality_retired = {{ table = "tables/retiree.csv", improvement = "tables/scale.csv", base_year = 2010 }}
mortality_disabled = "tables/disabled.csv"

[tiers.{name}.tables.mortality_active]
table = ["tables/employee.csv", 0.0002]  # Some bands' middles put entry before the table's first age.
male = {{ age_shift = 2 }}
improvement = "tables/scale.csv"
base_year = 2010
"""
EARLY = """early = [
    {{ age = 55, service = 5, factors = {{ {factors} }} }},
    {{ service = 30, reduction_per_year = {reduction} }},
    {{ service = 5, age_plus_service = 80, reduction_per_year = 0.05 }},
]"""


def _tier(data: Path, assumed: Assumed, cohort: str, vesting: int) -> str:
    age, _, reduction = COHORTS[cohort]
    rows = pl.read_csv(data / "reduction_others.csv").select("age", "reduce_factor").rows()
    factors = ", ".join(f"{at} = {factor}" for at, factor in rows)
    provisions = {
        EARLY.format(factors=factors, reduction=reduction): assumed.early_retirement,
        "disability = { service = 10 }": assumed.disability_rate,  # Texas Government Code 824.304.
        "death = { service = 5, pension_share = 0.5 }": assumed.spouses_pension,
    }
    return TIER.format(
        name=f"{cohort}_{vesting}",
        cohort=cohort,
        vesting=vesting,
        age=age,
        provisions="\n".join(line for line, wanted in provisions.items() if wanted),
        disability=assumed.disability_rate,
    )


def _normal_retirement(rates: pl.DataFrame, least_age: int, loading: float) -> pl.DataFrame:
    # Age and service both rise, so each year past the rule of 80 adds two points.
    waited = ((pl.col("age") + pl.col("service") - 80) / 2).clip(0) * (pl.col("age") == least_age)
    by_service = rates.join(pl.DataFrame({"service": range(61)}), how="cross")
    return by_service.with_columns(pl.col("rate") * (1 + loading * waited))


def _disabled_mortality(retiree: pl.DataFrame, scale: pl.DataFrame) -> pl.DataFrame:
    """The coming year's rates, held level: the engine cannot put a floor under improving ones."""
    improved = pl.col("rate") * (1 - pl.col("improvement")) ** (YEAR + 1 - 2010)
    latest = scale.filter(calendar_year=YEAR + 1).select("age", "sex", improvement="rate")
    return retiree.join(latest, on=["age", "sex"]).select(
        "sex",
        age=pl.col("age") - DISABLED_SET_FORWARD,
        rate=pl.max_horizontal(improved, pl.col("sex").replace_strict(DISABLED_FLOORS)),
    )


def _tables(data: Path, assumed: Assumed) -> dict[str, pl.DataFrame]:
    leaving, retiring, dying = (
        pl.read_csv(data / f"{name}.csv", infer_schema_length=None)
        for name in ("all_termination_rates", "all_retirement_rates", "mortality_base_rates")
    )
    sex = pl.col("gender").str.head(1).str.to_uppercase()
    scale = pl.read_csv(data / "mortality_improvement_scale.csv").select(
        "age", calendar_year="year", sex=sex, rate="improvement"
    )
    normal, early = (
        retiring.filter(retire_type=kind).select("age", rate="retire_rate") for kind in ("normal", "early")
    )
    employee, retiree = (
        dying.filter(member_type=kind).select("age", sex=sex, rate="qx") for kind in ("employee", "retiree")
    )
    first_years = leaving.filter(lookup_type="yos").select(service="lookup_value", rate="term_rate")
    if assumed.termination_row_is_service:
        # A year's service is then the least that anyone leaves with.
        entry = pl.DataFrame({"service": [0], "rate": [0.0]})
        first_years = pl.concat([entry, first_years.with_columns(pl.col("service") + 1)])
    return {
        "salary_growth": pl.read_csv(data / "salary_growth.csv").select(
            service="yos", rate="salary_increase"
        ),
        "first_ten_years": first_years,
        "later_years": leaving.filter(lookup_type="years_from_nr").select(
            years_to_retirement="lookup_value", rate="term_rate"
        ),
        **{
            f"normal_{cohort}": _normal_retirement(normal, age, assumed.retirement_loading)
            for cohort, (age, _, _) in COHORTS.items()
        },
        "early": early,
        "scale": scale,
        "employee": employee,
        "retiree": retiree,
        "disabled": _disabled_mortality(retiree, scale),
    }


def _actives(data: Path, assumed: Assumed) -> pl.DataFrame:
    cells = (
        pl.read_csv(data / "all_headcount.csv")
        .join(pl.read_csv(data / "all_salary.csv"), on=["age", "yos"])
        .select("age", service="yos", salary=pl.col("count") * pl.col("salary"))
    )
    # The band of 15 to 19 years holds two cohorts.
    shares = [
        *((service, "later", 1.0) for service in (2, 7, 12)),
        *((17, cohort, years / 5) for cohort, (_, years, _) in COHORTS.items() if years),
        *((service, "before_2007", 1.0) for service in range(22, 40, 5)),
    ]
    cells = cells.join(pl.DataFrame(shares, ["service", "cohort", "share"], orient="row"), on="service")
    cells = cells.with_columns(pl.col("salary") * pl.col("share")).drop("share")
    if assumed.spread_over_bands:
        # Nobody has less than a year, so the first band's 2 spreads only to 1 and 3.
        reach = pl.when(service=2).then(1).otherwise(2)
        cells = pl.concat(
            cells.filter(reach >= abs(longer)).with_columns(
                pl.col("age") + older, pl.col("service") + longer, pl.col("salary") / 5 / (2 * reach + 1)
            )
            for older in range(-2, 3)
            for longer in range(-2, 3)
        )
        # No entry before 15, the earliest that the bands' middles give.
        cells = cells.with_columns(pl.col("service").clip(upper_bound=pl.col("age") - 15))
    if assumed.pay_is_last_years:
        # A census wants the coming year's pay, and the engine takes each rise at the earlier year's service.
        rises = dict(pl.read_csv(data / "salary_growth.csv").rows())
        cells = cells.with_columns(pl.col("salary") * (1 + (pl.col("service") - 1).replace_strict(rises)))
    return cells.with_columns(status=pl.lit("active"))


def _others(data: Path, assumed: Assumed) -> pl.DataFrame:
    grid = pl.read_csv(data / "retiree_distribution.csv").select("age", benefit="total_benefit")
    benefit = pl.col("benefit")
    retired = grid.with_columns(status=pl.lit("retired"))
    rows = [
        retired.with_columns(benefit * (1 - assumed.joint_share)),
        # Assumed: the other annuitants have the grid's ages.
        *(
            grid.with_columns(benefit * total / benefit.sum(), status=pl.lit(status))
            for status, total in OTHER_ANNUITIES.items()
        ),
        # With no pensions known, vested inactive members get their balances, at whatever age.
        pl.DataFrame(
            {
                "age": 50,
                "benefit": 0.0,
                "status": "deferred",
                "contribution_balance": INACTIVE_VESTED_BALANCES,
            }
        ),
    ]
    if assumed.joint_share:
        joint = {"form": pl.lit("joint_survivor"), "survivor_share": 1.0}
        rows.append(retired.with_columns(benefit * assumed.joint_share, **joint))
    return pl.concat(rows, how="diagonal").with_columns(cohort=pl.lit("before_2007"))


def _census(data: Path, assumed: Assumed) -> pl.DataFrame:
    """A row for each cell and sex, with all its members' dollars, to which every result is proportional."""
    cells = pl.concat([_actives(data, assumed), _others(data, assumed)], how="diagonal")
    dollars = pl.col("salary", "benefit", "contribution_balance")
    return pl.concat(
        cells.with_columns(dollars * share / UNIT, sex=pl.lit(sex))
        for sex, share in {"F": assumed.women, "M": 1 - assumed.women}.items()
    ).with_columns(vesting=VESTING)


def _valued(data: Path, assumed: Assumed, cells: pl.DataFrame) -> Step:
    tiers = cells.select("cohort", "vesting").unique(maintain_order=True).rows()
    census = cells.with_columns(
        member_id=pl.int_range(pl.len()),
        employer_id=pl.lit("all"),
        tier=pl.format("{}_{}", "cohort", "vesting"),
        birth_date=pl.lit(date(YEAR, 8, 31)).dt.offset_by(pl.format("-{}y", "age")),
    ).drop("age", "cohort", "vesting")
    files = {f"tables/{table}": rows for table, rows in _tables(data, assumed).items()}
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "plan.toml").write_text(PLAN + "".join(_tier(data, assumed, *tier) for tier in tiers))
        for file, rows in (files | {f"inputs/census/{YEAR}/grid": census}).items():
            (folder / file).parent.mkdir(parents=True, exist_ok=True)
            rows.write_csv(folder / f"{file}.csv")
        plan = PlanFolder(folder)
        return compute(plan.steps(plan.years())[0])


def _choosing(data: Path, assumed: Assumed, cells: pl.DataFrame) -> pl.DataFrame:
    """Leavers take the better of refund and pension, which the engine does not offer.

    Along a career the refund is better up to some service, and the pension from then on. So each cell
    vests at the service that makes its benefits worth most at entry.
    """
    actives = cells.filter(status="active").with_row_index("cell")
    trials = pl.concat(actives.with_columns(vesting=years) for years in range(VESTING, 31))
    members = _valued(data, assumed, trials.drop("cell")).results[MemberLiabilities]
    cost = members.sort(pl.col("member_id").cast(pl.Int64))["normal_cost"]
    best = trials.with_columns(cost).sort("normal_cost", maintain_order=True).unique("cell", keep="last")
    return pl.concat([best.sort("cell").select(cells.columns), cells.filter(pl.col("status") != "active")])


def value(data: Path, assumed: Assumed) -> Step:
    cells = _census(data, assumed)
    if assumed.leavers_take_the_better:
        cells = _choosing(data, assumed, cells)
    return _valued(data, assumed, cells)
