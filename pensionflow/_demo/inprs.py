"""INPRS's policy on eight made-up funds, which between them meet every part of it."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import polars as pl

from flows.new_plan.scaffold import write_preset
from pensionflow._demo.experience import EARLY_SERVICE, Experience, extracts
from pensionflow._demo.files import amend_yields, present, write_inputs
from pensionflow._demo.population import Population, Scheme, Tier, employer_ids, write_census
from pensionflow._demo.sizing import benefits_paid, first_liabilities, fund_totals

_RETURNS = {2022: 0.01, 2023: 0.055, 2024: 0.11}
_FIRST, _INTEREST, _GROWTH, _EXPENSE_SHARE = min(_RETURNS), 0.0625, 1.0265, 0.001
_FULL_SIZE, _LOTTERY, _APPROPRIATION = 250_000, 30, 1_000


@dataclass(frozen=True)
class _Account:
    """Millions of dollars at full size, at the first valuation. `losses` move the liability later."""

    liability: float
    funded: float
    normal_cost: float
    benefits: float
    contributions: tuple[float, float, float]
    losses: tuple[float, float] = (0.0, 0.0)
    granted: float | None = None
    paid: tuple[float, ...] = ()
    """Each year's benefits, where a census gives them. Otherwise `benefits` grows by 3% a year."""


@dataclass(frozen=True)
class _Fund:
    name: str
    employer_class: str | None
    payroll: float
    base: _Account
    supplemental: _Account | None = None
    member_rate: float = 0.0
    opening_rate: float | None = None
    opening_surcharge: float | None = None
    payroll_growth: float = _GROWTH


_FUNDS = {
    "TRF_96": _Fund(
        "Teachers, 1996 Account",
        None,
        3_900,
        _Account(8_000, 0.97, 190, 170, (247, 254, 260), (-0.025, 0.002)),
        _Account(260, 0.30, 7, 3, (21, 22, 24), (0.3, 0.0), granted=20),
        opening_rate=0.065,
        opening_surcharge=0.0055,
    ),
    "TRF_PRE_96": _Fund(
        "Teachers, Pre-1996 Account",
        "pay_as_you_go",
        560,
        _Account(13_700, 0.36, 28, 1_170, (971, 1_000, 1_030)),
        _Account(250, 0.70, 1, 22, (30, 30, 30), granted=150),
        payroll_growth=0.88,
    ),
    "FUND_77": _Fund(
        "1977 Police Officers and Firefighters",
        "fund_77",
        1_020,
        _Account(8_300, 0.93, 205, 250, (233, 240, 259), (0.02, 0.005)),
        member_rate=0.06,
        opening_rate=0.175,
    ),
    "EGC": _Fund(
        "Excise, Gaming and Conservation Officers",
        None,
        33,
        _Account(180, 1.09, 4.6, 8, (7.4, 7.6, 7.0), (-0.015, -0.03)),
        _Account(6, 0.40, 0.15, 0.1, (0.33, 0.33, 0.43), granted=0.8),
        member_rate=0.04,
        opening_rate=0.19,
        opening_surcharge=0.01,
    ),
    "JUDGES": _Fund(
        "Judges", "appropriated", 66, _Account(680, 1.04, 20, 30, (20, 20, 20), (0.0, 0.05)), member_rate=0.06
    ),
    "PROSECUTORS": _Fund(
        "Prosecuting Attorneys",
        "appropriated",
        25,
        _Account(122, 0.68, 2.2, 6, (5.6, 5.7, 5.8)),
        member_rate=0.06,
    ),
    "LEGISLATORS": _Fund(
        "Legislators",
        "closed",
        0,
        _Account(2.8, 0.96, 0, 0.33, (0.03, 0.03, 0.03)),
        _Account(0.06, 0.5, 0, 0.004, (0.004, 0.012, 0.006), granted=0.04),
    ),
}
_PERF = Scheme((Tier("perf", accrual=0.011, vesting_years=10, early_age=55, unreduced_age=65),), "PERF")
_PERF_RATE, _PERF_SURCHARGE, _PERF_EMPLOYERS = 0.105, 0.007, 12
STUDIED = range(2019, max(_RETURNS) + 1)
"""The years with a census. The first three were never valued."""
_INFLATION = dict(enumerate((0.022, 0.017, 0.019, 0.016, 0.021, 0.014, 0.015, 0.019, 0.023, 0.018), 2010))
_INFLATION |= {2020: 0.012, 2021: 0.024, 2022: 0.036, 2023: 0.027, 2024: 0.021}
TRUTH = Experience(
    annuitant_mortality=0.82,
    pension_effect=-0.15,
    early_termination=1.25,
    extra_raises={year: 0.5 * (rate - 0.02) for year, rate in _INFLATION.items()},
    colas={2020: 0.0, 2021: 0.0, 2022: 0.01, 2023: 0.0, 2024: 0.005},
    joint_share=0.35,
)
"""How PERF's members depart from the assumptions, for the experience study to find."""
_SCALED = """
# The demo is {scale:.2%} of the system's size, and so are its lottery and its appropriation.
[[amendments]]
from_year = 2022
revenue.lottery.amount = {lottery:.0f}
classes.pay_as_you_go.contributions.appropriation.amount = {appropriation:.0f}
"""
_README = """\
# INPRS's policy on made-up funds

The policy is INPRS's. Every input is made up: the members, employers, liabilities, assets and returns,
all scaled down to the size of the census. PERF is valued from its census and the others from totals.

- `contribution_rates`: PERF's rate is held by the corridor. EGC's steps down toward its ADC and is
  then released; TRF_96's begins to step down; FUND_77's rises to its ADC.
- `layers`: JUDGES gets a fresh start, which a loss reverses in 2024. FUND_77 has a 35-year layer.
- `account_contributions`: the surcharges with their floor and cap, and TRF_PRE_96's appropriation.
- `revenue_allocations`: the lottery keeps LEGISLATORS solvent, fills TRF_PRE_96, and is then shared.
- `employer_rates`: three employers pay soft-freeze additions.
- `gasb_employers`: PERF's employers have bases of their own, and the State bears TRF_PRE_96.
- `studies`: the experience study is coming due, and the demo runs it. It is in `results/studies/`.

PERF has a census for each year from {first}, of which the first three were never valued. Its members were
simulated on the plan's own tables, but for these departures, which the study should find:

- Healthy annuitants with the median pension die at {truth.annuitant_mortality:.0%} of the table's rates, and
  the rate goes as the pension to the power of {truth.pension_effect}: larger pensions are paid for longer.
- Disabled members die at {truth.disabled_mortality:.0%} of the retirees' rates, and a few members become
  disabled, which the plan does not assume.
- Termination is {truth.early_termination:.0%} of the table in the first {early} years of service.
- Raises follow half of inflation's departure from the assumed rate, and COLAs come only in some years.

    pensionflow study experience . --exclude-year 2021
    pensionflow explain . --largest 10
"""


def _perf(folder: Path, people: dict[int, pl.DataFrame], unit: float) -> _Fund:
    """PERF's first valuation, in the terms of the other funds."""
    valued, pay = first_liabilities(folder, people[_FIRST]), float(people[_FIRST]["salary"].sum()) / unit
    pensions = [
        benefits_paid(folder, people[year - 1], people[year])["benefits"].item() / unit for year in _RETURNS
    ]
    liability = {
        account: amount / unit for account, amount in valued.select("account", "accrued_liability").rows()
    }

    def paid(rate: float) -> tuple[float, float, float]:
        return rate * pay / _GROWTH, rate * pay, rate * pay * _GROWTH

    base = _Account(liability["base"], 0.82, 0, pensions[0], paid(_PERF_RATE), paid=tuple(pensions))
    extra = _Account(liability["supplemental"], 0.3, 0, 0.002 * pensions[0], paid(_PERF_SURCHARGE))
    fund = _Fund("Public Employees", None, pay, base, extra)
    return replace(fund, opening_rate=_PERF_RATE, opening_surcharge=_PERF_SURCHARGE)


def _years(name: str, fund: _Fund, unit: float) -> Iterator[dict[str, Any]]:
    """Each account's flows and totals. The liability rolls forward at the assumed return, plus its losses."""
    for account, figures in {"base": fund.base, "supplemental": fund.supplemental}.items():
        if figures is None:
            continue
        liability = figures.liability
        opening = (figures.liability * figures.funded - figures.contributions[0] + figures.benefits) / (
            1 + _INTEREST
        )
        for index, year in enumerate(_RETURNS):
            growth = fund.payroll_growth**index
            benefits = figures.paid[index] if figures.paid else figures.benefits * 1.03**index
            if index:
                added = figures.normal_cost * growth / fund.payroll_growth - benefits
                liability = liability * (1 + _INTEREST) + added * (1 + _INTEREST / 2)
                liability *= 1 + figures.losses[index - 1]
            by_members = fund.member_rate * fund.payroll * growth * (account == "base")
            millions = {
                "opening_balance": None if index else opening,
                "contributions": figures.contributions[index],
                "benefits": benefits,
                "expenses": opening * _EXPENSE_SHARE,
                "accrued_liability": liability,
                "normal_cost": figures.normal_cost * growth,
                "member_contributions": by_members,
                "payroll": fund.payroll * growth,
                "by_members": by_members / fund.payroll_growth,
                "by_the_state": figures.contributions[index] * (fund.employer_class == "pay_as_you_go"),
                "expected_benefits": benefits * 1.03,
                "granted_liability": figures.granted,
            }
            dollars = {
                key: None if amount is None else round(amount * unit) for key, amount in millions.items()
            }
            yield {"year": year, "rate_group": name, "fund": name, "account": account} | dollars


def _employers(funds: dict[str, _Fund]) -> pl.DataFrame:
    rows = []
    for name, fund in funds.items():
        members = employer_ids(_PERF_EMPLOYERS) if name == "PERF" else [name]
        rows += [
            {
                "employer_id": employer,
                "name": f"Made-up employer {number}" if name == "PERF" else fund.name,
                "rate_group": name,
                "fund": name,
                "class": fund.employer_class,
                "opening_rate": fund.opening_rate,
                "opening_surcharge": fund.opening_surcharge,
            }
            for number, employer in enumerate(members, 1)
        ]
    return pl.DataFrame(rows, infer_schema_length=None)


def _opening_layers(funds: dict[str, _Fund], unit: float) -> str:
    """Most of each base account's unfunded liability, with the payment that its last rate leaves for it."""
    lines = ["rate_group,established,source,original_years,balance,years_remaining,payment_due"]
    layers = {"PERF": (2015, "", 30), "TRF_96": (2018, "", 20), "FUND_77": (2018, "prior_service", 40)}
    layers |= {"PROSECUTORS": (2018, "", 20), "TRF_PRE_96": (2021, "", 5), "LEGISLATORS": (2021, "", 5)}
    for name, (established, source, period) in layers.items():
        base, left = funds[name].base, period - (_FIRST - established) - 1
        balance = 0.9 * base.liability * (1 - base.funded) * unit
        payment = balance * _INTEREST / (1 - (1 + _INTEREST) ** -(left + 1)) / (1 + _INTEREST) ** 0.5
        lines.append(f"{name},{established},{source},{period},{balance:.0f},{left},{payment:.0f}")
    return "\n".join(lines)


def _paid_by_employers(years: pl.DataFrame, people: dict[int, pl.DataFrame]) -> pl.DataFrame:
    """PERF's contributions, shared by the pay that was expected a year before."""
    pay, paid = pl.col("covered_payroll"), []
    for year, whole in years.select("year", "contributions").rows():
        census = people[max(year - 1, _FIRST)].sort("employer_id")
        each = census.group_by("employer_id", maintain_order=True).agg(
            covered_payroll=(pl.sum("salary") / (_GROWTH if year == _FIRST else 1)).round()
        )
        paid.append(each.with_columns(year=year, paid=(whole * pay / pay.sum()).round(2)))
    return pl.concat(paid)


def enough_to_study(members: int) -> int:
    """Mortality takes about a thousand deaths to be credible, so this plan is larger than the others."""
    return max(members, min(8 * members, _FULL_SIZE))


def write(folder: Path, members: int, seed: int) -> None:
    write_preset(folder, "inprs")
    scale = members / _FULL_SIZE
    unit = 1e6 * scale
    with (folder / "plan.toml").open("a", encoding="utf-8") as plan:
        plan.write(_SCALED.format(scale=scale, lottery=_LOTTERY * unit, appropriation=_APPROPRIATION * unit))
    amend_yields(folder, range(_FIRST, max(_RETURNS) + 1))
    present(folder, "FY 2026")
    mix = (0.42, 0.09, 0.445, 0.005, 0.04)
    population = Population(
        members, _PERF_EMPLOYERS, (_PERF,), mix, wage_growth=_GROWTH - 1, year_end="06-30"
    )
    people = dict(extracts(folder, population, STUDIED, seed, TRUTH))
    funds = {"PERF": _perf(folder, people, unit)} | _FUNDS
    for year, census in people.items():
        write_census(census.drop("original_benefit"), folder, year, by_employer=year >= _FIRST)

    rows = pl.DataFrame([row for name, fund in funds.items() for row in _years(name, fund, unit)]).sort(
        "year", maintain_order=True
    )
    keys = ("year", "rate_group", "account")
    flows = ("opening_balance", "contributions", "benefits", "expenses")
    divided = [name for name, fund in funds.items() if fund.supplemental]
    payers = rows.group_by("year", "fund").agg(
        member_contributions=pl.sum("by_members"), nonemployer_contributions=pl.sum("by_the_state")
    )
    returns = fund_totals(rows, "fund").join(payers, ["year", "fund"], maintain_order="left")
    lives = pl.when(pl.col("payroll") > 0).then(4.5).otherwise(1.0)
    totals = rows.filter(pl.col("fund") != "PERF").drop("fund", "by_members", "by_the_state", *flows)
    write_inputs(
        folder,
        returns=returns.with_columns(market_return=pl.col("year").replace_strict(_RETURNS)),
        employer_contributions=_paid_by_employers(returns.filter(fund="PERF"), people),
        accounts=rows.filter(pl.col("fund").is_in(divided)).select(*keys, *flows),
        liabilities=totals.with_columns(service_life=lives),
        employers=_employers(funds),
        inflation_history=pl.DataFrame({"year": _INFLATION.keys(), "inflation": _INFLATION.values()}),
        opening_layers=_opening_layers(funds, unit),
        additions=f"year,employer_id,through,rate,amount\n2022,E0003,2031,2%,\n2022,E0005,2031,3.5%,\n"
        f"2023,E0008,2027,,{2 * unit:.0f}",
    )
    (folder / "README.md").write_text(
        _README.format(first=STUDIED.start, truth=TRUTH, early=EARLY_SERVICE), encoding="utf-8"
    )
