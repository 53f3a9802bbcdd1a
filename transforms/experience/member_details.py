"""What the study of COLAs and dependents needs from two censuses, beyond their exposures."""

from datetime import date

import polars as pl

from schemas.fields import MAIN_FUND
from schemas.inputs.census import IN_PAYMENT
from schemas.policy.benefits import Cola
from schemas.policy.forms import Form, Option
from schemas.policy.tier import Tier
from schemas.results.funding import RateGroups
from transforms.liabilities.cola import floor_today, months_to_next_cola, without_cola
from transforms.liabilities.dates import months_to, months_until, months_until_each
from transforms.step import Step

col = pl.col
OTHER_FORM = -1
"""The `option` of a form that is neither the normal one nor any of the tier's options."""


def with_details(
    exposures: pl.DataFrame, before: pl.DataFrame, after: pl.DataFrame, base: Step, year: int
) -> pl.DataFrame:
    """The exposures of one year with the columns that `ExperienceExposures` adds, on the base's terms."""
    retired = exposures.filter(status="active", status_after="retired")["row_after"].drop_nulls().unique()
    rows = exposures.select("row_before", "row_after")
    for key, found in (
        ("row_before", _pensions(before, base, year)),
        ("row_after", _forms(after, retired, base)),
    ):
        keyed = found.rename({"row": key}).cast({key: rows.schema[key]})
        rows = rows.join(keyed, key, "left", maintain_order="left")
    popped = col("pops_up") & after["pop_up_benefit"].is_null().gather(rows["row_after"])
    rows = rows.with_columns(set_aside=pl.coalesce("set_aside", pl.when(popped).then(pl.lit("popped_up"))))
    return exposures.hstack(rows.drop("row_before", "row_after", "pops_up"))


def _pensions(census: pl.DataFrame, base: Step, year: int) -> pl.DataFrame:
    """The COLA that the valuation assumes between the two censuses, for each pension in payment."""
    policy, benefit, nothing = base.policy, col("benefit"), pl.lit(0.0)
    opening = policy.plan.coming_year_start(year - 1)
    funds = dict(base.results[RateGroups].select("rate_group", "fund").rows())
    fund = pl.coalesce("fund", col("rate_group").replace_strict(funds, default=None), pl.lit(MAIN_FUND))
    paid, parts = census.with_row_index("row").filter(col("status").is_in(IN_PAYMENT)), []
    for name, tier in policy.tiers.items():
        cola, added, raised = tier.cola, nothing, nothing
        if cola:
            added, raised = _cola(tier, cola, opening, policy.assumptions.inflation or 0.0)
        parts.append(
            paid.filter(col("tier") == name).select(
                "row",
                assumed_cola=added / benefit,
                cola_base=pl.when(col("cola_rate").is_null()).then(raised / benefit).otherwise(0.0),
                set_aside=pl.when(fund.is_in(list(policy.dividends)))
                .then(pl.lit("dividend"))
                .when(added.is_null())
                .then(pl.lit("no_original")),
                pops_up=col("pop_up_benefit").is_not_null(),
            )
        )
    return pl.concat(parts)


def _cola(tier: Tier, cola: Cola, opening: date, inflation: float) -> tuple[pl.Expr, pl.Expr]:
    """The dollars that the year's COLA adds, and those to which its rate applies.

    added = max(rate × share granted × min(the latest or the original pension, base), the floor − the pension)
    """
    level = without_cola(cola, "retired").fill_null(0.0)
    benefit, original = col("benefit") - level, col("original_benefit") - level
    months = months_to_next_cola(opening, cola)
    raised = {"compound": benefit, "simple": original}[cola.kind].clip(upper_bound=cola.base)
    raised = raised * _share_granted(tier, cola, opening, months)
    added = col("cola_rate").fill_null(cola.rate) * raised
    if not cola.floor:
        return added, raised
    floor = floor_today(opening, cola, inflation, benefit, original) * (1 + inflation) ** (months / 12)
    at_floor = (months <= 12) & (floor - benefit > added)
    return pl.when(at_floor).then(floor - benefit).otherwise(added), raised * ~at_floor


def _share_granted(tier: Tier, cola: Cola, opening: date, months: pl.Expr) -> pl.Expr:
    """Of a full COLA, between this census and the next."""
    start = months_until("start_date", opening)
    on_opening = pl.lit(months_until_each(cola.each, opening) == 0) if cola.each else start % 12 == 0
    # One that is due on the next plan year's first day is in the next census only with `in_census`.
    granted = months <= 12 - (on_opening.fill_null(False) & (not cola.in_census)).cast(pl.Int64)
    if cola.from_date:
        granted &= months >= months_to(cola.from_date, opening)
    if cola.start_age:
        age = (months - months_until("birth_date", opening)) / 12
        granted &= (col("status") != "retired") | (age >= cola.start_age)
    if tier.drop and not tier.drop.increases:
        granted &= (months_until("drop_end_date", opening) <= months).fill_null(True)
    if cola.each and cola.prorate_first:
        return granted * (((-start).round().fill_null(12) + months) / 12).clip(0, 1)
    return granted.cast(pl.Float64)


def _forms(after: pl.DataFrame, retired: pl.Series, base: Step) -> pl.DataFrame:
    """The forms of the new retirees' pensions. A blank one is the tier's, if any row there names a form."""
    names_form = pl.any_horizontal(col("form", "survivor_birth_date").is_not_null())
    reporting = after.select("tier", "status", named=names_form).filter("named", status="retired")["tier"]
    rows = after[retired].with_columns(row=retired)
    older = (col("birth_date") - col("survivor_birth_date")).dt.total_days() / 365.25
    parts = []
    for name, tier in base.policy.tiers.items():
        form = col("form").fill_null(tier.form.kind)
        reported = pl.lit(name in reporting)
        # Where the normal form is a joint one, a blank row is valued with `married_share`: it does not say.
        says = names_form if tier.form.survivor_share else reported
        elected = [pl.when(_is_form(one)).then(number) for number, one in enumerate(tier.options, 1)]
        is_normal = _is_form(tier.form).fill_null(True)
        otherwise = pl.when(is_normal).then(0).otherwise(OTHER_FORM)
        parts.append(
            rows.filter(col("tier") == name).select(
                "row",
                has_survivor=pl.when(says).then(form == "joint_survivor"),
                option=pl.when(reported).then(pl.coalesce(*elected, otherwise)),
                survivor_older_by=pl.when(col("survivor_sex").ne_missing(col("sex"))).then(older),
            )
        )
    return pl.concat(parts)


def _is_form(option: Form) -> pl.Expr:
    same = col("form") == option.kind
    if option.survivor_share:
        same &= (col("survivor_share") - option.survivor_share).abs() < 0.01
        same &= col("pop_up_benefit").is_not_null() == (isinstance(option, Option) and option.pop_up)
    return same & (col("certain_years") == option.certain_years) if option.certain_years else same
