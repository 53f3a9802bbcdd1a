"""Dividends at another assumed return.

Annuitants get what the fund earns above the hurdle, so a lower return means lower dividends. Where a tier's
COLA stands for the expected dividend, it moves with the return:

    1 + COLA at r = (1 + COLA) × (1 + r) / (1 + the valuation's rate), and the COLA is not below 0
"""

import polars as pl

from schemas.inputs.census import IN_PAYMENT, Census
from schemas.policy.benefits import Cola
from schemas.results.dividends import DividendSensitivity, ExpectedDividends
from schemas.results.liabilities import LiabilitiesByStatus
from transforms.decimals import exact
from transforms.dividends.sources import expected_adjustment
from transforms.dividends.terms import terms
from transforms.keys import ACCOUNT
from transforms.liabilities.valuation import revalue
from transforms.repricing.sensitivity import POINT
from transforms.step import Step


def dividend_colas(step: Step) -> dict[str, Cola]:
    """The forecast COLAs of tiers with members in a dividend fund. A long-term return fixes the dividend."""
    if not step.policy.dividends or step.policy.assumptions.long_term_return is not None:
        return {}
    tiers = set(step.inputs[Census].filter(pl.col("fund").is_in(list(step.policy.dividends)))["tier"])
    colas = {name: tier.cola for name, tier in step.policy.tiers.items() if name in tiers}
    return {name: cola for name, cola in colas.items() if cola and cola.assumed is not False}


def left_behind(step: Step) -> dict[str, Cola]:
    """Those that plan.toml did not change when the year's decision changed the assumed return."""
    before, after = float(step.decision["rate_before"].item()), step.rate_after

    def is_unchanged(name: str, cola: Cola) -> bool:
        if step.prior and (tier := step.prior.policy.tiers.get(name)) and tier.cola:
            return tier.cola.rate == cola.rate
        # With no earlier year to compare, the COLA belongs to the rate that it is closer to implying.
        implied = [(1 + cola.rate) * (1 + fund.hurdle) - 1 for fund in step.policy.dividends.values()]
        return min(abs(rate - before) for rate in implied) < min(abs(rate - after) for rate in implied)

    colas = dividend_colas(step) if after != before else {}
    return {name: cola for name, cola in colas.items() if is_unchanged(name, cola)}


def _moved(cola: Cola, old: float, new: float) -> float:
    return max((1 + cola.rate) * (1 + new) / (1 + old) - 1, 0.0)


def revalue_with_dividends(step: Step, rate: float) -> pl.DataFrame:
    """The census's liabilities by account at another assumed return, with the dividends that it would pay."""
    tiers = dict(step.policy.tiers)
    for name, cola in dividend_colas(step).items():
        moved = cola.model_copy(update={"rate": _moved(cola, step.rate_after, rate)})
        tiers[name] = tiers[name].model_copy(update={"cola": moved})
    in_fund = pl.col("fund").is_in(list(step.policy.dividends)).fill_null(False)
    shares = in_fund | ~pl.col("status").is_in(IN_PAYMENT)
    parts = []
    for rows, policy in ((shares, step.policy.model_copy(update={"tiers": tiers})), (~shares, step.policy)):
        trial = step.trial(policy)
        trial.inputs[Census] = step.inputs[Census].filter(rows)
        parts.append(revalue(trial, rate=rate))
    values = pl.col("present_value_of_benefits", "accrued_liability", "normal_cost")
    return pl.concat(parts).group_by(*ACCOUNT, maintain_order=True).agg(values.sum())


def publish_other_returns(step: Step) -> None:
    if step.policy.assumptions.long_term_return is not None:
        return
    decided, lower = step.decision.row(0, named=True), round(step.rate_after - POINT, 12)
    rates = {lower, *(decided[name] for name in ("rate_before", "recommended_rate", "rate_after"))} - {None}
    rows = pl.DataFrame({"assumed_return": sorted(rates)}).select(exact(pl.all()).unique(maintain_order=True))
    rows = terms(step.policy, step.year).join(rows, how="cross", maintain_order="left_right")
    step.put(
        ExpectedDividends,
        rows.with_columns(expected_adjustment=expected_adjustment(pl.col("assumed_return"))),
    )
    if LiabilitiesByStatus in step.results and dividend_colas(step):
        liability = float(revalue_with_dividends(step, lower)["accrued_liability"].sum())
        change = liability - float(step.results[LiabilitiesByStatus]["accrued_liability"].sum())
        figures = {"assumed_return": lower, "accrued_liability": liability, "liability_change": change}
        step.put(DividendSensitivity, pl.DataFrame([figures]))
    for name, cola in left_behind(step).items():
        before, after = decided["rate_before"], step.rate_after
        step.report(
            "dividends/cola-not-updated",
            prior=before,
            current=after,
            tier=name,
            cola=cola.rate,
            implied=_moved(cola, before, after),
        )
