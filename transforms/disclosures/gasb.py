"""GASB 67 and 68: the depletion test, the single discount rate, and the net pension liability."""

import numpy as np
import polars as pl

from schemas.formats import counted
from schemas.policy.disclosures import Gasb
from schemas.results.contributions import EmployerRates
from schemas.results.disclosures import GasbLiabilities, GasbProjection, GasbShares
from transforms.decimals import known_sum, share
from transforms.disclosures.depletion import single_rate
from transforms.disclosures.funding import Funding
from transforms.disclosures.groups import PAID, as_rows, first_year, years_to_last
from transforms.disclosures.liabilities import liability_at
from transforms.faults import listed
from transforms.rates.sensitivity import MISSING
from transforms.step import Step

_SHIFTS = {"net_pension_liability": 0.0, "net_liability_minus_1": -0.01, "net_liability_plus_1": 0.01}


def disclose_gasb(funding: Funding, policy: Gasb) -> None:
    step = funding.step
    groups = _with_liabilities(step, _with_single_rate(funding, policy))
    step.put(GasbLiabilities, groups)
    for (note,), rows in groups.drop_nulls("note").group_by("note", maintain_order=True):
        step.notice("gasb", f"GASB, {listed(rows['rate_group'])}: {note}", "note")
    if len(depleted := groups.filter("depleted")["rate_group"]):
        step.notice(
            "gasb",
            f"GASB: assets fall short of benefits in {counted(len(depleted), 'rate group')} "
            f"({listed(depleted)}), so the municipal rate enters the discount rate.",
            "note",
        )
    _proportionate_shares(step)


def _with_single_rate(funding: Funding, policy: Gasb) -> pl.DataFrame:
    step, flows = funding.step, funding.flows
    long_term = step.policy.assumptions.long_term_return
    projection = funding.assets(
        funding.flag("off_schedule") | (policy.contributions == "current_rate"),
        funding.rate if long_term is None else long_term,
        policy.share_paid,
        policy.expense_rate,
    )
    known = funding.obstacle.is_null().to_numpy()
    covered = projection.covered | ~known
    years = as_rows(
        funding.groups,
        step.year,
        np.where(known, years_to_last(flows.benefits > PAID), 0),
        opening_assets=projection.opening_assets,
        contributions=projection.contributions,
        benefits=flows.benefits,
        net_earnings=projection.net_earnings,
        covered=covered,
    )
    step.put(GasbProjection, years)
    tested = pl.col("obstacle").is_null() | policy.assume_sufficient
    return funding.groups.with_columns(
        funding.obstacle,
        fiduciary_net_position="market_assets",
        municipal_rate=policy.municipal_rate,
        depletion_year=first_year(~covered, step.year),
        single_discount_rate=single_rate(flows, covered, funding.rate, policy.municipal_rate),
    ).with_columns(
        pl.when(tested).then("single_discount_rate"),
        depleted=pl.when(tested).then(pl.col("depletion_year").is_not_null()),
    )


def _with_liabilities(step: Step, groups: pl.DataFrame) -> pl.DataFrame:
    """net pension liability = the entry age accrued liability at the rate − the market value of assets."""
    single, assets = pl.col("single_discount_rate"), pl.col("fiduciary_net_position")
    wanted = pl.concat(groups.select("rate_group", rate=single + shift) for shift in _SHIFTS.values())
    valued = liability_at(step, wanted, entry_age=True)["liability"]
    total = {name: valued.slice(place * groups.height, groups.height) for place, name in enumerate(_SHIFTS)}
    groups = groups.with_columns(
        **{name: pl.lit(liability) - assets for name, liability in total.items()},
        total_pension_liability=total["net_pension_liability"],
    )
    note = (
        pl.when(assets.is_null())
        .then(pl.lit("No net pension liability: give market_assets in `liabilities`."))
        .when(single.is_null())
        .then(
            pl.format(
                "No depletion test or single rate: {}. If the actuary has found that assets suffice, set "
                "assume_sufficient in [gasb].",
                "obstacle",
            )
        )
        .when(pl.col("net_pension_liability").is_null())
        .then(pl.lit("No entry age liability until the census is in."))
        .when(pl.col("net_liability_plus_1").is_null())
        .then(pl.lit(f"No liability at other rates without a census. {MISSING}"))
        .when(pl.col("obstacle").is_not_null())
        .then(pl.lit("Assets are assumed to suffice, and other rates use the stated sensitivities."))
    )
    liability = pl.col("total_pension_liability")
    return groups.with_columns(funded_ratio=pl.when(liability > PAID).then(assets / liability), note=note)


def _proportionate_shares(step: Step) -> None:
    """An employer's proportion is its part of its pool's bill; or of its payroll, where nothing is billed."""

    def part(name: str) -> pl.Expr:
        return share(pl.col(name), known_sum(pl.col(name)).over("rate_group"))

    proportion, net = pl.col("proportion"), pl.col("net_pension_liability")
    shares = (
        step.results[EmployerRates]
        .filter("pooled")
        .with_columns(proportion=pl.coalesce(part("contribution_amount"), part("contribution_payroll")))
        .join(step.results[GasbLiabilities].select("rate_group", *_SHIFTS), on="rate_group")
        .with_columns(pl.col(_SHIFTS) * proportion, whole=net)
        .sort("rate_group", "employer_id")
    )
    step.put(GasbShares, shares)
    if len(unknown := shares.filter(proportion.is_null())["rate_group"]):
        message = (
            f"GASB, {listed(unknown)}: no proportionate shares, since no census gives employers' payrolls."
        )
        step.notice("gasb", message, "note")
    pools = shares.drop_nulls("net_pension_liability").group_by("rate_group")
    if (sums := pools.agg(net.sum(), pl.col("whole").first())).height:
        step.verify("Employers' shares add up to the net pension liability", sums, net, pl.col("whole"))
