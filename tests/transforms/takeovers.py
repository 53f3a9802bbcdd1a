"""Made-up plans that run for three years, and the same plans taken over in the third."""

import io

import polars as pl

from schemas.results.assets import Assets
from schemas.results.contributions import ContributionRates
from schemas.results.funding import AccountBalances, FundedStatus
from schemas.results.layers import Layers
from schemas.results.liabilities import Liabilities
from tests.plans import plan_toml, write_plan
from tests.transforms.assumed_return.plans import CENSUS_TIER

col = pl.col
SOURCE = "A made-up firm"
POLICY = """
[assets]
years = 3
[amortization]
method = "layered"
years = 10
pattern = "level_percent"
"""
RETURNS = """year,market_value_start,contributions,member_contributions,benefits,expenses,market_return
2021,8000000,600000,100000,500000,20000,0.15
2022,,620000,104000,530000,21000,-0.06
2023,,650000,105000,570000,22000,0.11
"""
TOTALS = """year,rate_group,accrued_liability,normal_cost,member_contributions,payroll,benefit_change
2021,A,11000000,300000,100000,2000000,
2022,A,11700000,315000,104000,2080000,
2023,A,12600000,340000,105000,2100000,150000
"""
ONE_GROUP = {"returns": RETURNS, "liabilities": TOTALS}
TWO_GROUPS = {
    "returns": RETURNS,
    "liabilities": TOTALS
    + "2021,B,3000000,90000,0,900000,\n2022,B,3100000,95000,0,950000,\n2023,B,3150000,93000,0,940000,\n",
    "accounts": """year,rate_group,opening_balance,contributions,member_contributions,benefits
2021,A,6000000,450000,100000,400000
2021,B,2000000,150000,0,100000
2022,A,,460000,104000,420000
2022,B,,160000,0,110000
2023,A,,480000,105000,450000
2023,B,,170000,0,120000
""",
}
VALUED = CENSUS_TIER.replace("vesting_years = 5", "vesting_years = 0")
CENSUSES = {"returns": RETURNS} | {
    f"census_{year}": "member_id,employer_id,status,tier,sex,birth_date,service,salary,benefit\n"
    f"1,A,active,one,F,1975-12-31,{year - 2001},{pay},\n2,A,retired,one,M,1955-12-31,,,1130000\n"
    for year, pay in ((2021, 900000), (2022, 920000), (2023, 990000))
}


def whole_run(folder, policy=POLICY, **inputs):
    return write_plan(folder, plan_toml(policy, year=2021, growth=0.03), **inputs)


def published(step):
    """A valuation's results for each rate group, as its report would print them."""
    amounts = ("accrued_liability", "normal_cost", "member_contributions")
    costs = step.results[Liabilities].select("rate_group", *amounts, payroll="covered_payroll")
    assets = step.results[FundedStatus].select(
        "rate_group", actuarial_value="actuarial_assets", market_value="market_assets"
    )
    rates = step.results[ContributionRates].select(
        "rate_group", "contribution_rate", "adc_rate", "contribution_amount"
    )
    returns = step.results[Assets].select("market_return", "smoothed_return")
    return (
        costs.join(assets, "rate_group")
        .join(rates, "rate_group")
        .join(returns, how="cross")
        .with_columns(year=step.year, assumed_return=step.rate_after, source=pl.lit(SOURCE))
    )


def history(steps):
    return pl.concat(published(steps[year]) for year in (2021, 2022))


def taken_over(folder, steps, policy=POLICY, **inputs):
    """The plan from 2023 on, which opens with the state that `steps` had reached."""
    last = steps[2022].results
    kept = {"census_2023": inputs["census_2023"]} if "census_2023" in inputs else {}
    frames = {
        name: pl.read_csv(io.StringIO(text)).filter(year=2023)
        for name, text in inputs.items()
        if not name.startswith("census")
    }
    frames["returns"] = frames["returns"].with_columns(market_value_start=last[Assets]["market_value"].item())
    if "accounts" in frames:
        balances = last[AccountBalances].select("rate_group", opening_balance="market_assets")
        frames["accounts"] = frames["accounts"].drop("opening_balance").join(balances, "rate_group")
    frames["opening_gains"] = pl.DataFrame(
        {"year": [2021, 2022], "gain": [steps[year].results[Assets]["gain"].item() for year in (2021, 2022)]}
    )
    if last[Layers].height:
        frames["opening_layers"] = last[Layers].select(
            *("rate_group", "established", "source", "kind"),
            balance="next_balance",
            years_remaining=col("years_remaining") - 1,
            payment_due=col("payment") * steps[2022].policy.amortization.lag,
        )
    frames["valuation_history"] = history(steps)
    texts = {name: frame.write_csv() for name, frame in frames.items()}
    return write_plan(folder, plan_toml(policy, year=2023, growth=0.03), **texts | kept)
