"""What a reviewer should know about how the census was valued."""

from collections import defaultdict
from typing import Any

import numpy as np
import polars as pl

from schemas.inputs.census import IN_PAYMENT, MEMBERS, Census
from transforms.liabilities.basis import Bases, Basis
from transforms.liabilities.career import Actives, between_rows
from transforms.liabilities.coverage import spans
from transforms.liabilities.deferred import LATEST_START, Starts
from transforms.liabilities.eligibility import NOISE, early_factor, meets
from transforms.liabilities.grids import AGES, Array
from transforms.liabilities.joined_tables import unused_tables
from transforms.liabilities.members import CAREER, in_parts, shared_careers
from transforms.step import Step


def give_warnings(step: Step, bases: Bases, age: pl.Series) -> None:
    census = step.inputs[Census]
    combines = step.policy.valuation and step.policy.valuation.combine_service
    if not combines and (several := shared_careers(census)).height:
        step.report("liabilities/service-not-combined", rows=several.height)
    _warn_of_amounts(step, bool(combines))
    _warn_of_start_dates(step, bases)
    _warn_of_early_reductions(step, bases)
    _warn_of_what_is_assumed(step, age)
    status = (
        pl.when(status="disabled", disability_kind="duty").then(pl.lit("duty_disabled")).otherwise("status")
    )
    paid = census.select("tier", "sex", "status", "disability_kind", MEMBERS, age=age).filter(
        pl.col("status").is_in(IN_PAYMENT)
    )
    paid = paid.with_columns(status=status).drop("disability_kind")
    ages = paid.group_by(pl.exclude("count")).sum().group_by("tier", "sex", "status").agg("age", "count")
    borrowing = sum(
        float(np.dot(bases[tier, sex].mortality(status).borrowed[found], counts))
        for tier, sex, status, found, counts in ages.rows()
    )
    if borrowing:
        step.report("liabilities/employee-mortality-for-retirees", pensions=max(round(borrowing), 1))
    for finding in unused_tables(bases, census):
        step.record(finding)


def _warn_of_amounts(step: Step, combines: bool) -> None:
    """Amounts that can be right, but that move a member's liability a long way when they are not."""
    census, active = step.inputs[Census], pl.col("status") == "active"
    unpaid = census.filter(pl.col("salary") == 0).filter(active, pl.col("service") > 0)
    if combines and unpaid.height:
        earners = census.lazy().filter(active, pl.col("salary") > 0).select(CAREER).collect()
        unpaid = unpaid.join(earners, on=CAREER, how="anti")
    simple = [name for name, tier in step.policy.tiers.items() if tier.cola and tier.cola.kind == "simple"]
    fallen = census.filter(pl.col("original_benefit") > pl.col("benefit")).filter(
        pl.col("status").is_in(IN_PAYMENT), pl.col("tier").is_in(simple), pl.col("benefit") > 0
    )
    unrefunded, tiers = census.clear(), [name for name, tier in step.policy.tiers.items() if not tier.refund]
    if tiers and census["contribution_balance"].count():
        unrefunded = census.filter(pl.col("contribution_balance") > 0).filter(
            pl.col("benefit").fill_null(0.0) == 0, pl.col("tier").is_in(tiers), status="deferred"
        )
    _warn(step, "liabilities/balance-without-refund", unrefunded)
    _warn(step, "liabilities/service-without-salary", unpaid)
    _warn(step, "liabilities/original-benefit-exceeds-benefit", fallen)


def _warn_of_what_is_assumed(step: Step, age: pl.Series) -> None:
    found: dict[str, list[pl.Expr]] = defaultdict(list)
    is_duty = pl.col("disability_kind").eq_missing("duty")
    for name, tier in step.policy.tiers.items():
        paid = (pl.col("tier") == name) & pl.col("status").is_in(IN_PAYMENT)
        if tier.formula and any(part.contributions and part.annuity_rate for part in tier.formula.parts()):
            blank = (pl.col("status") == "active") & pl.col("contribution_balance").is_null()
            found["provisions/balance-estimated"].append(
                (pl.col("tier") == name) & blank & (pl.col("service") > 0)
            )
        if not tier.refund and step.inputs[Census]["contribution_balance"].count():
            unrefunded = (pl.col("status") == "active") & (pl.col("contribution_balance") > 0)
            found["provisions/active-balance-without-refund"].append((pl.col("tier") == name) & unrefunded)
        if tier.supplement:
            ended = (pl.col("supplement") > 0) & (pl.lit(age) >= tier.supplement.until_age)
            found["provisions/supplement-has-ended"].append(paid & (pl.col("status") == "retired") & ended)
        if tier.cola and tier.cola.delay_years:
            found["provisions/cola-delay-assumed-over"].append(paid & pl.col("start_date").is_null())
        for status, kind in (("disabled", ~is_duty), ("duty_disabled", is_duty)):
            if (terms := tier.disability_of(status)) and terms.until_age and terms.then:
                young = (pl.col("status") == "disabled") & (pl.lit(age) < terms.until_age)
                found["provisions/disability-taken-to-continue"].append(paid & kind & young)
    for code, rows in found.items():
        _warn(step, code, step.inputs[Census].filter(pl.any_horizontal(rows)))


def _warn_of_start_dates(step: Step, bases: Bases) -> None:
    census = step.inputs[Census]
    dated = census.filter(pl.col("start_date").is_not_null(), status="deferred")
    found: dict[str, list[pl.Series]] = defaultdict(list)
    for basis, _, members in in_parts(dated, bases):
        for code, has_it in Starts(basis, members).warnings().items():
            found[code].append(members["row"].filter(has_it))
    for code, rows in found.items():
        _warn(step, code, dated[pl.concat(rows).sort()], latest_age=LATEST_START)


def _warn_of_early_reductions(step: Step, bases: Bases) -> None:
    census = step.inputs[Census]
    for name, tier in step.policy.tiers.items():
        if not (keys := tier.reductions_to_nothing()):
            continue
        actives, rows, ages = census.filter(tier=name, status="active"), [], np.zeros(len(AGES), dtype=bool)
        for basis, _, members in in_parts(actives, bases):
            affected, at = _retiring_on_nothing(basis, Actives.of(members))
            rows.append(members["row"].filter(affected))
            ages |= at
        if ages.any():
            code = "liabilities/early-reduction-takes-whole-pension"
            retiring = actives[pl.concat(rows).sort()]
            key, other_key = (*keys, None)[:2]
            _warn(step, code, retiring, tier=name, key=key, other_key=other_key, ages=spans(ages))


def _retiring_on_nothing(basis: Basis, members: Actives) -> tuple[Array, Array]:
    """The members whose career has such a retirement, and its ages. Past years count in the normal cost."""
    tier, at, ages = basis.tier, basis.moment_of("retirement"), AGES[:, None]
    began, of_member = np.unique((members.age - members.eligibility_service).round(2), return_inverse=True)
    age_and_service = (ages + at, ages + at - began)
    table = tier.tables.retirement_early or tier.tables.retirement
    assert table
    found = (
        meets(tier.early, *age_and_service)
        & (early_factor(tier, *age_and_service) < NOISE)
        & (ages > began - 1)
    )
    found &= between_rows(basis, table, ages, np.maximum(ages - began, 0.0)) > 0
    return found.any(axis=0)[of_member], np.asarray(found.any(axis=1))


def _warn(step: Step, code: str, rows: pl.DataFrame, **parameters: Any) -> None:
    if rows.height:
        file, row = rows.select("source_file", "source_row").row(0)
        step.report(code, rows=rows.height, file=file, first_row=row, **parameters)
