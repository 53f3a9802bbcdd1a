"""The growth of total payroll, on which level percent amortization relies."""

import polars as pl

from schemas.formats import percent, set_rate
from schemas.results.history import PublishedValuations
from schemas.results.liabilities import Liabilities
from schemas.small_cells import is_few
from transforms.experience.economy.collected import Collected
from transforms.experience.economy.inflation import INFLATION, Prices
from transforms.experience.economy.means import LEAST_YEARS, period_label, to_step, yearly_mean
from transforms.experience.economy.pay import PAY
from transforms.experience.evidence import YEAR, Evidence
from transforms.step import Step

col = pl.col


def study_payroll(evidence: Evidence, prices: Prices, productivity: float, found: Collected) -> None:
    """The assumption moves with inflation and productivity. Past growth has the head count's in it too."""
    assumed, stated = evidence.base.policy.assumptions.payroll_growth, evidence.settings.pay.payroll_growth
    productivity, proposed = to_step(productivity, 1e-4), stated
    if stated is None and assumed is not None:
        proposed = round(assumed + prices.change + productivity, 8)
    proposed = None if proposed == assumed else proposed
    growth, average = _from_censuses(evidence)
    growth = dict(sorted((_from_totals(evidence) | growth).items()))
    shown = {"assumed": assumed, "proposed": proposed}
    for measure, label, rates in (
        ("payroll_growth", "Growth of total payroll", growth),
        ("average_pay_growth", "Growth of average pay", average),
    ):
        mean = yearly_mean([*rates.values()], evidence.settings.confidence) if rates else None
        found.series(PAY, measure, label, rates, assumed)
        if mean or (rates is growth and proposed is not None):
            found.figure(PAY, measure, label, mean, years=len(rates) or None, **shown)
        if mean and rates is growth and assumed is not None:
            words = f"Payroll grew {percent(mean.value)} a year in {period_label([*rates])}"
            found.conclude(PAY, f"{words}, against {set_rate(assumed)} assumed.")
            relied_on = assumed if proposed is None else proposed
            if len(rates) >= LEAST_YEARS and to_step(mean.beyond(relied_on)) < 0:
                short = {"actual": mean.value, "assumed": relied_on, "years": len(rates)}
                found.note(PAY, "experience-economy/payroll-falls-short", **short)
    if proposed is not None:
        moves = [name for name, by in (("inflation", prices.change), ("productivity", productivity)) if by]
        why = f"in step with {' and '.join(moves)}" if stated is None else "as requested"
        words = f"Payroll growth of {set_rate(proposed)}"
        words += "" if assumed is None else f" in place of {set_rate(assumed)}"
        assumption = PAY if productivity or stated is not None else INFLATION
        found.propose(assumption, "assumptions.payroll_growth", proposed, f"{words}, {why}.")
        found.changed.add(PAY)
        found.conclude(PAY, f"{words} is proposed, {why}.")


def _from_censuses(evidence: Evidence) -> tuple[dict[int, float], dict[int, float]]:
    """The growth of total pay and of pay for each job, at the employers that are followed through a year."""
    sums = dict[str, pl.Expr]()
    for end in ("", "_after"):
        jobs = col("count").filter(col(f"status{end}") == "active", col(f"amount{end}") > 0)
        dollars = (col("count") * col(f"amount{end}")).filter(col(f"status{end}") == "active")
        sums |= {f"jobs{end}": jobs.sum(), f"pay{end}": dollars.sum()}
    years = evidence.exposures_for(PAY).group_by(YEAR).agg(**sums).sort(YEAR).collect(engine="streaming")
    growth, average = {}, {}
    for year, jobs_before, before, jobs_after, after in years.rows():
        if not is_few(min(jobs_before, jobs_after)):
            growth[year], average[year] = after / before - 1, after / jobs_after / (before / jobs_before) - 1
    return growth, average


def _from_totals(evidence: Evidence) -> dict[int, float]:
    """For years with no censuses: between two published payrolls, or two that were valued, never one of each.

    A total cannot leave a group out, and one that was rolled forward only repeats the assumption.
    """
    if evidence.groups_left_out():
        return {}
    published = dict(evidence.base.results[PublishedValuations].select("valuation_year", "payroll").rows())
    valued = dict[int, float]()
    step: Step | None = evidence.base
    while step:
        accounts = step.results[Liabilities]
        if accounts.height and (accounts["origin"] == "totals").all():
            payrolls = accounts.group_by("rate_group").agg(col("payroll").max())
            valued[step.year] = float(payrolls["payroll"].sum())
        step = step.prior
    rows = [
        (year, payroll / totals[year - 1] - 1)
        for totals in (published, valued)
        for year, payroll in totals.items()
        if payroll and totals.get(year - 1)
    ]
    years = pl.DataFrame(rows, {"exposure_year": pl.Int64, "growth": pl.Float64}, orient="row")
    return dict(years.filter(evidence.in_period(PAY)).rows())
