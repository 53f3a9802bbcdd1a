"""What a reviewer should know about how the census was valued."""

from collections import defaultdict
from collections.abc import Callable

import numpy as np
import polars as pl

from schemas.formats import counted
from schemas.inputs.census import IN_PAYMENT, Census
from schemas.policy.valuation import Tier
from transforms.liabilities.basis import Bases, Basis
from transforms.liabilities.career import Actives, between_rows
from transforms.liabilities.coverage import spans
from transforms.liabilities.deferred import Starts
from transforms.liabilities.eligibility import NOISE, early_factor, meets
from transforms.liabilities.grids import AGES, Array
from transforms.liabilities.members import CAREER, in_parts, shared_careers
from transforms.liabilities.unused import unused_settings, unused_tables
from transforms.step import Step


def give_warnings(step: Step, bases: Bases, age: pl.Series) -> None:
    census = step.inputs[Census]
    combines = step.policy.valuation and step.policy.valuation.combine_service
    if not combines and (several := shared_careers(census)).height:
        step.warn(
            "liabilities",
            f"{counted(several.height, 'active row')} share a member id with another employer's, and each is "
            "valued as a career of its own. To join them, set [valuation] combine_service.",
        )
    _warn_of_amounts(step, bool(combines))
    _warn_of_start_dates(step, bases)
    _warn_of_early_reductions(step, bases)
    status = (
        pl.when(status="disabled", disability_kind="duty").then(pl.lit("duty_disabled")).otherwise("status")
    )
    paid = census.select("tier", "sex", "status", "disability_kind", age=age).filter(
        pl.col("status").is_in(IN_PAYMENT)
    )
    paid = paid.with_columns(status=status).drop("disability_kind")
    ages = paid.group_by(pl.all()).len().group_by("tier", "sex", "status").agg("age", "len")
    borrowing = sum(
        int(np.dot(bases[tier, sex].mortality(status).borrowed[found], counts))
        for tier, sex, status, found, counts in ages.rows()
    )
    if borrowing:
        step.note(
            "mortality",
            f"The tables for {counted(borrowing, 'pension')} in payment lack the member's age today. "
            "mortality_active stands in at the ages that they lack.",
        )
    for key, why in (*unused_settings(step.policy, census), *unused_tables(bases, census)):
        step.warn("liabilities", f"{key} has no effect: {why}.")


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

    def unused(column: str, among: pl.Expr, is_used: Callable[[Tier], object]) -> pl.DataFrame:
        tiers = [name for name, tier in step.policy.tiers.items() if not is_used(tier)]
        if not (tiers and census[column].count()):
            return census.clear()
        return census.filter(pl.col(column) > 0).filter(among, pl.col("tier").is_in(tiers))

    no_pension = (pl.col("status") == "deferred") & (pl.col("benefit").fill_null(0.0) == 0)
    for rows, finding, remedy in (
        (
            unused("contribution_balance", no_pension, lambda tier: tier.refund),
            "An inactive member with no pension is valued at nothing, as the tier has no refund",
            "Add refund to the tier, if the balance is owed.",
        ),
        (
            unpaid,
            "Service is valued at no pension where an active member's salary is 0",
            "Give the yearly rate of pay, or make the member deferred.",
        ),
        (
            fallen,
            "Simple increases are valued on an original_benefit that is more than today's benefit",
            "Check that both are the payee's own, and for a year.",
        ),
    ):
        _warn(step, rows, finding, remedy)


def _warn_of_start_dates(step: Step, bases: Bases) -> None:
    census = step.inputs[Census]
    dated = census.filter(pl.col("start_date").is_not_null(), status="deferred")
    found: dict[tuple[str, str], list[pl.Series]] = defaultdict(list)
    for basis, _, members in in_parts(dated, bases):
        for has_it, finding, remedy in Starts(basis, members).warnings():
            found[finding, remedy].append(members["row"].filter(has_it))
    for (finding, remedy), rows in found.items():
        _warn(step, dated[pl.concat(rows).sort()], finding, remedy)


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
            _warn(
                step,
                actives[pl.concat(rows).sort()],
                f"In tiers.{name}.early, {' or '.join(keys)} takes the whole pension at ages {spans(ages)}, "
                "where members are assumed to retire, so those retirements are valued at nothing",
                "Give early a minimum age, or give tables.retirement_early a rate of 0 at those ages.",
            )


def _retiring_on_nothing(basis: Basis, members: Actives) -> tuple[Array, Array]:
    """The members whose career has such a retirement, and its ages. Past years count in the normal cost."""
    tier, at, ages = basis.tier, basis.moment_of("retirement"), AGES[:, None]
    began, of_member = np.unique((members.age - members.eligibility_service).round(2), return_inverse=True)
    age_and_service, table = (
        (ages + at, ages + at - began),
        tier.tables.retirement_early or tier.tables.retirement,
    )
    assert table
    found = (
        meets(tier.early, *age_and_service)
        & (early_factor(tier, *age_and_service) < NOISE)
        & (ages > began - 1)
    )
    found &= between_rows(basis, table, ages, np.maximum(ages - began, 0.0)) > 0
    return found.any(axis=0)[of_member], np.asarray(found.any(axis=1))


def _warn(step: Step, rows: pl.DataFrame, finding: str, remedy: str) -> None:
    if rows.height:
        file, row = rows.select("source_file", "source_row").row(0)
        first = f"{file}, row {row}" if row else "carried forward"
        step.warn("liabilities", f"{finding}: {counted(rows.height, 'row')} (first: {first}). {remedy}")
