"""What each assumption's proposals cost: the same year's results, from one set of assumptions to the next."""

from collections.abc import Mapping

import polars as pl

from schemas.inputs.reserves import Reserves
from schemas.results.annuitants import AnnuityReserves
from schemas.results.contributions import ContributionRates, EmployerRates
from schemas.results.dividends import Dividends
from schemas.results.experience_proposals import (
    TOGETHER,
    ExperienceCosts,
    ExperienceDividendCosts,
    ExperienceEmployerCosts,
    ExperienceGroupCosts,
)
from schemas.results.funding import FundedStatus
from schemas.results.liabilities import Liabilities
from schemas.table import Event, Result, Tables
from transforms.decimals import known_sum, share
from transforms.dividends.adjustment import benefit, factor
from transforms.keys import attach, totals
from transforms.step import Step

PRICED_FROM: tuple[type[Result], ...] = (
    Liabilities,
    FundedStatus,
    ContributionRates,
    EmployerRates,
    Dividends,
)
Figures = dict[type[Event], pl.DataFrame]
_CHANGE = "_change"
col = pl.col


def figures(valued: Step) -> Figures:
    """What is compared of one valuation. A fund with no annuitants in the census cannot be priced."""
    results = valued.results
    amounts = {name: col(name).sum() for name in ("accrued_liability", "normal_cost", "payroll")}
    groups = totals(results[Liabilities], "rate_group", **amounts)
    assets = totals(results[FundedStatus], "rate_group", assets=col("actuarial_assets").sum())
    rates = results[ContributionRates].select(
        "rate_group", "adc_rate", "contribution_rate", "contribution_amount", "contribution_payroll"
    )
    groups = attach(attach(groups, assets, "rate_group"), rates, "rate_group")
    plan = groups.select(
        *amounts.values(),
        known_sum(col("assets")).alias("assets"),
        known_sum(col("contribution_amount")).alias("contribution_amount"),
        *map(_weighted_by_payroll, ("adc_rate", "contribution_rate")),
    )
    return {
        ExperienceCosts: _with_ratios(plan),
        ExperienceGroupCosts: _with_ratios(groups),
        ExperienceEmployerCosts: results[EmployerRates],
        ExperienceDividendCosts: results[Dividends].join(census_reserves(valued), on="fund", how="semi"),
    }


def _weighted_by_payroll(rate: str) -> pl.Expr:
    """Over the rate groups that are billed a rate, as in the Board's report."""
    payroll = pl.when(col("contribution_rate").is_not_null()).then("contribution_payroll")
    return share((col(rate) * payroll).sum(), payroll.sum()).alias(rate)


def _with_ratios(rows: pl.DataFrame) -> pl.DataFrame:
    return rows.with_columns(
        total_normal_cost_rate=share(col("normal_cost"), col("payroll")),
        unfunded_liability=col("accrued_liability") - col("assets"),
        funded_ratio=share(col("assets"), col("accrued_liability")),
    )


def cost_tables(steps: Mapping[str, Figures]) -> Tables:
    """Each step's figures with their change from the step before, and then the total.

    `steps` are by the assumption that each changes, after the current assumptions.
    """
    names, values = list(steps), list(steps.values())
    pairs = [(name, values[max(number - 1, 0)], values[number]) for number, name in enumerate(names)]
    if len(names) > 1:
        pairs.append((TOGETHER, values[0], values[-1]))
    tables = Tables()
    for model in values[0]:
        tables[model] = pl.concat(
            _changed(model, before[model], after[model].with_columns(step=number, assumption=pl.lit(name)))
            for number, (name, before, after) in enumerate(pairs)
        )
    return tables


def _changed(model: type[Event], before: pl.DataFrame, after: pl.DataFrame) -> pl.DataFrame:
    spec = model.spec()
    keys = [key for key in spec.keys if key != "step"]
    measures = [name.removesuffix(_CHANGE) for name in spec.columns if name.endswith(_CHANGE)]
    rows = attach(after, before.select(*keys, col(measures).name.prefix("last_")), *keys)
    changes = ((col(name) - col(f"last_{name}")).alias(name + _CHANGE) for name in measures)
    return model.conform(rows.with_columns(changes))


def census_reserves(valued: Step) -> pl.DataFrame:
    """Each fund's `census_reserve`: the value of its annuities in the census, at the hurdle rate."""
    rows = totals(valued.results[AnnuityReserves], "fund", census_reserve=(factor * benefit).sum())
    return rows.filter(col("census_reserve") > 0)


def repriced_reserves(base: Step, current: pl.DataFrame, proposed: pl.DataFrame) -> pl.DataFrame:
    """The input `reserves` under other assumptions, from the `census_reserves` of both sets.

    A stated reserve or dividend liability moves in proportion to the census's reserve. The fund balance is
    held, since one that is rolled forward would otherwise follow the reserve.
    """
    moves = attach(current, proposed.rename({"census_reserve": "proposed"}), "fund")
    rows = attach(base.inputs[Reserves], moves, "fund")
    rows = attach(rows, base.results[Dividends].select("fund", held="fund_balance"), "fund")
    scale = (col("proposed") / col("census_reserve")).fill_null(1.0)
    return Reserves.conform(
        rows.with_columns(col("reserve", "dividend_liability") * scale, fund_balance="held")
    )
