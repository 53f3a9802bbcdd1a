"""GASB 67 and 68: the depletion test, the single discount rate, and the net pension liability."""

import numpy as np
import polars as pl

from schemas.inputs.liabilities import LiabilityTotals
from schemas.policy.disclosures import Gasb
from schemas.results.disclosures import GasbLiabilities, GasbProjection
from schemas.results.liabilities import HEADCOUNT, Liabilities, LiabilitiesByStatus
from transforms.funding.mergers import last_merged
from transforms.keys import attach, stack, totals
from transforms.payoff.depletion import single_rate
from transforms.payoff.funding import Funding
from transforms.payoff.groups import PAID, as_rows, first_year, years_to_last
from transforms.repricing.groups import funds_by_entry_age, liability_at
from transforms.repricing.yields import warn_of_old_yield
from transforms.roll import owes_nothing
from transforms.row_notes import first_code, report_notes, with_note
from transforms.step import Step

_SHIFTS = {"net_pension_liability": 0.0, "net_liability_minus_1": -0.01, "net_liability_plus_1": 0.01}


def net_liability(step: Step) -> None:
    funding, policy = Funding(step), step.policy.gasb
    assert policy
    warn_of_old_yield(step, "gasb", "municipal_rate")
    groups = _with_liabilities(step, _with_single_rate(funding, policy))
    step.put(GasbLiabilities, attach(groups, _service_lives(step), "rate_group"))
    report_notes(step, "GASB", groups)
    step.report_groups("gasb/assets-depleted", groups.filter("depleted"))


def _with_single_rate(funding: Funding, policy: Gasb) -> pl.DataFrame:
    step, flows = funding.step, funding.flows
    stated = step.policy.assumptions.long_term_return
    long_term = funding.rate if stated is None else stated
    # An account that is credited regular interest earns its employer that, whatever the fund earns.
    expected = funding.rate if step.policy.credits_regular_interest else long_term
    as_billed = funding.flag("off_schedule") | (policy.contributions == "current_rate")
    projection = funding.assets(as_billed, long_term, policy.share_paid, policy.expense_rate)
    known = funding.obstacle.is_null().to_numpy()
    covered = projection.covered | ~known
    if policy.after_depletion == "uncovered":
        covered = np.logical_and.accumulate(covered)
    years = as_rows(
        funding.groups,
        step.ended_year,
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
        funding.origin,
        fiduciary_net_position="market_assets",
        municipal_rate=policy.municipal_rate,
        long_term_return=expected,
        employers_pay=pl.when(pl.lit(known)).then(pl.lit(np.where(as_billed, "as_billed", "adc"))),
        depletion_year=first_year(~covered, step.ended_year),
        single_discount_rate=single_rate(flows, covered, expected, policy.municipal_rate),
    ).with_columns(
        pl.when(tested).then("single_discount_rate"),
        depleted=pl.when(tested).then(pl.col("depletion_year").is_not_null()),
    )


def _with_liabilities(step: Step, groups: pl.DataFrame) -> pl.DataFrame:
    """net pension liability = the entry age accrued liability at the rate − the market value of assets."""
    single, assets = pl.col("single_discount_rate"), pl.col("fiduciary_net_position")
    last = last_merged(step, GasbLiabilities).select("rate_group", last_rate="single_discount_rate")
    groups = attach(groups, last, "rate_group")
    rates = [*(single + shift for shift in _SHIFTS.values()), pl.col("last_rate")]
    valued = liability_at(
        step, pl.concat(groups.select("rate_group", rate=rate) for rate in rates), entry_age=True
    )
    *shifted, at_last_rate = valued.iter_slices(groups.height)
    total = {name: rows["liability"] for name, rows in zip(_SHIFTS, shifted, strict=True)}
    groups = groups.with_columns(
        **{name: pl.lit(liability) - assets for name, liability in total.items()},
        total_pension_liability=total["net_pension_liability"],
        next_service_cost=shifted[0]["normal_cost"],
        liability_at_last_rate=at_last_rate["liability"],
    )
    unknown, on_totals = pl.col("net_pension_liability").is_null(), pl.col("origin") == "totals"
    code = first_code(
        {
            "gasb/no-market-value": assets.is_null(),
            "gasb/no-depletion-test-on-totals": single.is_null() & (pl.col("obstacle") == "totals"),
            "gasb/no-depletion-test-on-estimate": single.is_null(),
            "gasb/totals-at-another-rate": unknown & on_totals,
            "gasb/estimate-at-another-rate": unknown & pl.lit(funds_by_entry_age(step.policy)),
            "gasb/no-entry-age-liability": unknown,
            "gasb/no-sensitivity": pl.col("net_liability_plus_1").is_null(),
            "gasb/assets-assumed-to-suffice": pl.col("obstacle").is_not_null(),
        }
    )
    liability = pl.col("total_pension_liability")
    return with_note(
        groups.with_columns(funded_ratio=pl.when(liability > PAID).then(assets / liability)), code
    )


def _service_lives(step: Step) -> pl.DataFrame:
    """service life = actives' expected future service / all members, and at least 1.

    Totals state theirs. Liabilities that are rolled forward keep last year's. A rate group with no members
    has the least.
    """
    life = pl.col("service_life")
    valued = totals(
        step.results[LiabilitiesByStatus],
        "rate_group",
        service_life=pl.sum("future_service") / HEADCOUNT.sum(),
    )
    stated = totals(step.inputs[LiabilityTotals], "rate_group", service_life=life.max())
    rolled = step.results[Liabilities].filter(origin="rolled_forward")
    kept = last_merged(step, GasbLiabilities).join(rolled, "rate_group", "semi").select("rate_group", life)
    empty = step.results[Liabilities].filter(owes_nothing.all().over("rate_group"))
    lives = stack(valued, stated, kept, empty.select("rate_group", service_life=1.0)).drop_nulls()
    return lives.unique("rate_group", keep="first").with_columns(life.clip(1))
