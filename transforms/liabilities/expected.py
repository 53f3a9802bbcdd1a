"""What the assumptions expect of the coming year."""

from collections import defaultdict
from collections.abc import Callable
from concurrent.futures import Executor, Future
from contextlib import AbstractContextManager

import numpy as np
import polars as pl

from schemas.inputs.census import Census
from transforms.liabilities import eligibility
from transforms.liabilities.actives import in_blocks
from transforms.liabilities.basis import Bases, Basis, bases_of
from transforms.liabilities.career import Actives, Career
from transforms.liabilities.decrements import DECREMENTS, Decrements, rates_by_cause
from transforms.liabilities.deferred import starting_age
from transforms.liabilities.grids import LAST_AGE, Array
from transforms.liabilities.members import in_parts
from transforms.liabilities.needs import missing_keys
from transforms.liabilities.statuses import RULES, Status
from transforms.liabilities.threads import pool_for
from transforms.step import Step

_BLOCK = 50_000


def decrement_probabilities(step: Step) -> pl.DataFrame:
    """The census, plus each row's probability of `retirement`, `termination`, `disability` and `death`.

    Retirement includes entry into a DROP, and the last two include duty. All but actives can only die.
    """
    census, bases = step.inputs[Census], bases_of(step.policy, step.inputs, step.year)
    pool = pool_for(census.height)
    return census.hstack(_in_coming_year(census, bases, lambda career: Decrements(career).leaving, pool))


def table_rates(census: pl.DataFrame, bases: Bases) -> pl.DataFrame:
    """For each row, each decrement's own rate, and the other columns that an exposure takes from its tier.

    They are null where the bases lack the row's tier, or a table that its status needs.
    """
    only_actives = ("eligibility_service", "eligible", "unreduced", "assumed_pay_growth")
    # This runs beside the matching of members, so more threads would only take more memory.
    rates = _in_coming_year(census, bases, _own_rates, pool_for(0), only_actives)
    rates = rates.with_columns(pl.col("eligible", "unreduced").cast(pl.Boolean))
    return rates.rename({name: f"rate_{name}" for name in DECREMENTS})


def _own_rates(career: Career) -> dict[str, Array]:
    by_cause, tier = rates_by_cause(career), career.basis.tier
    age_and_service = career.at(career.basis.moment_of("retirement"))
    unreduced = eligibility.meets(tier.unreduced or [], *age_and_service)
    return {
        **{
            name: np.minimum(sum(by_cause.get(cause, 0.0) for cause in causes), 1.0)
            for name, causes in DECREMENTS.items()
        },
        "eligibility_service": career.members.eligibility_service,
        "eligible": unreduced | eligibility.meets(tier.early, *age_and_service),
        "unreduced": unreduced,
        "assumed_pay_growth": career.rate(tier.tables.salary_growth),
    }


def _in_coming_year(
    census: pl.DataFrame,
    bases: Bases,
    of_actives: Callable[[Career], dict[str, Array]],
    threads: AbstractContextManager[Executor],
    only_actives: tuple[str, ...] = (),
) -> pl.DataFrame:
    """A column for each decrement and for each of `only_actives`, in the order of the census."""
    columns = {name: np.full(census.height, np.nan) for name in (*DECREMENTS, *only_actives)}
    has_basis = census.select(_has_basis(bases)).to_series()
    places = has_basis.arg_true().to_numpy()

    def fill(basis: Basis, actives: Actives, rows: Array, some: Array) -> None:
        block, rows = actives[some], rows[some]
        career = Career(basis, block, np.arange(block.age.min(), block.age.max() + 1))
        for name, yearly in of_actives(career).items():
            whole = np.broadcast_to(yearly, career.worked.shape)
            columns[name][rows] = career.in_year(whole, career.coming_year) if len(whole) > 1 else whole[0]

    with threads as pool:
        jobs: list[Future[None]] = []
        for basis, status, members in in_parts(
            census if has_basis.all() else census.filter(has_basis), bases
        ):
            rows = places[members["row"].to_numpy()]
            if status == "active":
                actives = Actives.of(members)
                jobs += [pool.submit(fill, basis, actives, rows, some) for some in in_blocks(actives, _BLOCK)]
            else:
                for name in DECREMENTS:
                    columns[name][rows] = _dying(basis, status, members) if name == "death" else 0.0
        for job in jobs:
            job.result()
    return pl.DataFrame(columns, nan_to_null=True)


def _has_basis(bases: Bases) -> pl.Expr:
    tiers = {basis.name: basis.tier for basis in bases.values()}
    on_duty = pl.col("disability_kind").eq_missing("duty")
    kinds = {"disabled": ~on_duty, "duty_disabled": on_duty}
    # Most statuses have the same tiers, which are then looked for once.
    statuses: dict[tuple[str, ...], list[pl.Expr]] = defaultdict(list)
    for status, rules in RULES.items():
        names = tuple(name for name, tier in tiers.items() if not missing_keys(tier, status))
        statuses[names].append((pl.col("status") == rules.in_census) & kinds.get(status, True))
    return pl.any_horizontal(
        pl.any_horizontal(among) & pl.col("tier").is_in(list(names)) for names, among in statuses.items()
    )


def _dying(basis: Basis, status: Status, members: pl.DataFrame) -> Array:
    age = members["age"].to_numpy().clip(0, LAST_AGE)
    dying: Array = basis.mortality(status).rates[age, age]
    if status != "deferred":
        return dying
    waiting = starting_age(basis, status, members) > age
    return np.where(waiting, basis.mortality("active").rates[age, age], dying)
