"""What the censuses cannot show of a decrement, and the exits that its tables do not allow for."""

from collections.abc import Iterator

import polars as pl

from schemas import small_cells
from schemas.findings import Finding
from schemas.policy.experience_rates import Decrement
from transforms.experience.decrements import credibility
from transforms.experience.decrements.groups import BY_COUNT

col = pl.col
SURE_TO_SEE = 7.0
"""Where this many exits are expected, there are none less than once in a thousand times."""
_NOTABLE_SHARE = 0.05
_WHO = {
    "retiree_mortality": "is retired",
    "disabled_mortality": "is disabled",
    "survivor_mortality": "is a beneficiary",
    "active_mortality": "is active",
    "retirement": "is active and eligible to retire",
    "termination": "is active and not yet eligible to retire",
    "disability": "is active and could qualify for a disability pension",
}


def years_without_deaths(in_service: pl.DataFrame, any_listed: bool) -> list[int]:
    """The years in which deaths in service can only have been taken for terminations.

    `any_listed` is whether any member of any status is ever listed as `died`.
    """
    years = credibility.sums(in_service.filter(BY_COUNT), ["exposure_year"])
    unseen = (col("exits") == 0) & ((col("expected") >= SURE_TO_SEE) | (not any_listed))
    return years.filter(unseen)["exposure_year"].to_list()


def why_not_shown(decrement: Decrement, cells: pl.DataFrame, every: pl.DataFrame) -> Finding | None:
    """`cells` are those exposed to the decrement, and `every` is all the study's."""
    if cells.is_empty():
        return Finding.of("experience-rates/nobody-exposed", assumption=decrement, who=_WHO[decrement])
    total = credibility.sums(cells.filter(BY_COUNT), []).row(0, named=True)
    if total["exits"]:
        return None
    if decrement == "disability" and "disabled" not in every["status"]:
        return Finding.of("experience-rates/disabilities-not-shown", assumption=decrement)
    if total["expected"] >= SURE_TO_SEE:
        return Finding.of(
            "experience-rates/exits-not-shown", assumption=decrement, expected=round(total["expected"])
        )
    return None


def exits_not_exposed(decrement: Decrement, cells: pl.DataFrame) -> Iterator[Finding]:
    """Those who left by a decrement that the tier's provisions say did not apply to them."""
    exits = cells.filter(BY_COUNT).select(
        all=col("exits").sum(), outside=col("exits").filter(col("setting").is_null()).sum()
    )
    every, outside = exits.row(0)
    if outside:
        is_few = small_cells.is_few(outside)
        is_many = outside > _NOTABLE_SHARE * every and not is_few
        yield Finding.of(
            "experience-rates/many-exits-not-exposed" if is_many else "experience-rates/exits-not-exposed",
            assumption=decrement,
            members=None if is_few else round(outside),
            share=round(outside / every, 2) if is_many else None,
            retired=decrement == "retirement",
        )


def exits_moved(decrement: Decrement, cells: pl.DataFrame) -> Iterator[Finding]:
    """Those who became eligible and retired within one year. `cells` are those exposed."""
    if moved := float(cells.filter(BY_COUNT)["moved"].sum()):
        members = None if small_cells.is_few(moved) else round(moved)
        yield Finding.of(
            "experience-rates/retired-on-becoming-eligible", assumption=decrement, members=members
        )
