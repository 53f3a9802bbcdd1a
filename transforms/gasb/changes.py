"""What changes of benefits and of assumptions did to the total pension liability, on GASB's own basis."""

import polars as pl

from schemas.inputs.layers import Elections
from schemas.inputs.liabilities import LiabilityTotals
from schemas.results.layers import GainLoss
from schemas.results.liabilities import Liabilities
from transforms.decimals import exact, known_sum
from transforms.gain_loss.changes import CHANGES, earlier_bases
from transforms.keys import attach, stack, totals
from transforms.repricing.groups import liability_at
from transforms.roll import owes_nothing
from transforms.step import Step

closing, at_last_rate = pl.col("total_pension_liability"), pl.col("liability_at_last_rate")


def with_changes(step: Step, groups: pl.DataFrame) -> pl.DataFrame:
    """Add `benefit_change` and `assumption_change` to rows that have `last_rate`, last year's single rate.

    A change in how the entry age liability is measured counts as a change of assumptions.
    """
    known = groups.drop_nulls(["last_rate", "total_pension_liability"])
    parts = [pl.DataFrame(schema={"rate_group": pl.String} | dict.fromkeys(CHANGES[:2], pl.Float64))]
    if step.prior and known.height:
        census = (pl.col("origin") == "census") & (step.prior.policy.valuation is not None)
        origins = totals(
            step.results[Liabilities],
            "rate_group",
            census=census.any(),
            totals=(~census & ~owes_nothing).any(),
        )
        given = totals(
            step.inputs[LiabilityTotals], "rate_group", **{f"given_{c}": pl.sum(c) for c in CHANGES}
        )
        known = attach(attach(known, origins, "rate_group"), given, "rate_group")
        known = known.with_columns(pl.col("^given_.*$").fill_null(0.0))
        revalued = pl.col("census") & ~pl.col("totals")
        # Not from `gain_loss`, whose line also has changes of funding and asset methods, which GASB ignores.
        with_method = pl.col("assumption_change") + pl.col("given_method_change")
        for rows, find in ((known.filter(revalued), _revalued), (known.filter(~revalued), _stated)):
            if rows.height:
                parts.append(find(step, step.prior, rows).select("rate_group", "benefit_change", with_method))
    return attach(groups, stack(*parts), "rate_group")


def _revalued(step: Step, prior: Step, groups: pl.DataFrame) -> pl.DataFrame:
    """This year's census at last year's single rate: on the old assumptions, and then on the old terms too.

    An early retirement incentive is a change of benefits, though a census shows only that members retired.
    """
    wanted, bases = groups.select("rate_group", rate="last_rate"), earlier_bases(step, prior)
    liability, (policy, tables) = groups["liability_at_last_rate"], (step.policy, step.inputs)
    for name in ("assumption_change", "benefit_change"):
        earlier = bases[name]
        if earlier[1] is not tables or earlier[0].model_dump() != policy.model_dump():
            liability = liability_at(step, wanted, entry_age=True, basis=earlier)["liability"]
        groups, (policy, tables) = groups.with_columns(liability.alias(f"before_{name}")), earlier
    incentives = totals(
        Elections.incentives(step.inputs[Elections]), "rate_group", incentive=pl.sum("incentive")
    )
    on_new_terms, incentive = pl.col("before_assumption_change"), pl.col("incentive").fill_null(0.0)
    # What is given is for an account that has ended, and has a row of zeros.
    return attach(groups, incentives, "rate_group").with_columns(
        assumption_change=closing - on_new_terms + pl.col("given_assumption_change"),
        benefit_change=on_new_terms
        - pl.col("before_benefit_change")
        + incentive
        + pl.col("given_benefit_change"),
    )


def _stated(step: Step, prior: Step, groups: pl.DataFrame) -> pl.DataFrame:
    """The actuary's own figures, with the change of the single rate in place of that of the funding rate."""
    amount, source = pl.col("amount"), pl.col("source")
    stated = totals(
        step.results[GainLoss],
        "rate_group",
        **{name: known_sum(amount.filter(source == name)) for name in CHANGES[:2]},
    )
    if step.policy.is_rolled_forward(step.year):  # Nothing but the rate can have changed.
        return attach(groups, stated, "rate_group").with_columns(assumption_change=closing - at_last_rate)
    before = step.rate_before().item()
    funding = (
        liability_at(step, groups.select("rate_group", rate=pl.lit(rate)))["liability"]
        for rate in (step.rate_after, before)
    )
    of_funding_rate = pl.lit(next(funding) - next(funding))
    alike = (exact(pl.col("single_discount_rate") - step.rate_after) == 0) & (
        exact(pl.col("last_rate") - before) == 0
    )
    exchanged = pl.when(alike).then(0.0).otherwise(closing - at_last_rate - of_funding_rate)
    if groups["census"].any() and step.policy.valuation != prior.policy.valuation:
        # Some of its accounts come from a census, which was valued on other conventions a year ago.
        wanted = groups.select("rate_group", rate="last_rate")
        old = earlier_bases(step, prior)["method_change"]
        on_old = pl.lit(liability_at(step, wanted, entry_age=True, basis=old)["liability"])
        exchanged += pl.when("census").then(at_last_rate - on_old).otherwise(0.0)
    return attach(groups, stated, "rate_group").with_columns(
        assumption_change=pl.when(pl.col("census") | pl.col("totals"))
        .then(pl.col("assumption_change") + exchanged)
        .otherwise("given_assumption_change")
    )
