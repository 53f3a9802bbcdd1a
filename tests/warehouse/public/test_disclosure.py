"""No sum or difference of the exported figures is a figure of a few members.

The searches know the plan's members and read the CSV files. They use nothing of the export's own method.
"""

from collections import defaultdict

import numpy as np
import polars as pl
import pytest
from scipy.linalg import null_space

from tests.plans import query
from tests.seeds import seeds, slow_except
from tests.warehouse.public.plans import MEMBER_RATES, exported, random_plan

FEWEST = 5
EVERYONE = ("active", "retired", "deferred")
# Each quantity is a sum over the members of some statuses, and these views have it or figures that give it.
QUANTITIES = {
    "liability": (EVERYONE, ("liabilities_by_status", "groups", "summary")),
    "assets": (EVERYONE, ("groups", "assets", "summary")),
    "benefits": (("retired",), ("groups", "assets")),
    "pay": (("active",), ("liabilities_by_status", "groups", "assets")),
}
OF_GROUPS = ("liabilities", "funded_status", "layers", "gain_loss", "contribution_rates")
# The same dollars at several levels, as (view, column, years later).
SUMS = {
    "accrued_liability": [("funded_status", "accrued_liability", 0), ("summary", "accrued_liability", 0)],
    "benefits": [("funded_status", "benefits", 0), ("assets", "benefits", 0)],
    "contributions": [("funded_status", "contributions", 0), ("assets", "contributions", 0)],
    "market_assets": [
        ("funded_status", "market_assets", 0),
        ("assets", "market_value", 0),
        ("summary", "market_value", 0),
    ],
    "unfunded_liability": [
        ("funded_status", "unfunded_liability", 0),
        ("gain_loss", "amount", 1),
        ("summary", "accrued_liability", 0),
        ("summary", "actuarial_value", 0),
    ],
}


def with_figures(rows):
    """The rows that have any figure but a rate that is public. The column `withheld` is not trusted."""
    figures = rows.select(pl.col(pl.Float64)).drop("contribution_rate", "assumed_return", strict=False)
    return [
        row for row, some in zip(rows.rows(named=True), figures.rows(), strict=True) if set(some) - {None}
    ]


def known_sums(plan, files, year, quantity):
    """The members behind a quantity, and each sum of theirs that is known, as a weight for each member.

    A figure of another year is taken to give this year's for the same employers, as a roll-forward would.
    """
    statuses, views = QUANTITIES[quantity]
    members = [one for one in plan.censuses[year] if one.status in statuses]
    sums = []
    if "liabilities_by_status" in views:
        for row in with_figures(files["liabilities_by_status"]):
            cell = (row["employer_id"], row["tier"], row["status"])
            sums.append([(one.employer, one.tier, one.status) == cell for one in members])
    shown = {(row["year"], row["rate_group"]) for name in OF_GROUPS for row in with_figures(files[name])}
    for when, group in shown:
        sums.append([plan.group(one.employer, when) == group for one in members])
        if quantity == "pay":  # Member contributions.
            sums.append(
                [within * MEMBER_RATES[one.tier] for within, one in zip(sums[-1], members, strict=True)]
            )
    if "assets" in views:
        for fund in {row["fund"] for row in with_figures(files["assets"])}:
            sums.append([plan.employers[one.employer][1] == fund for one in members])
    if "summary" in views and with_figures(files["summary"]):
        sums.append([True] * len(members))
    average = files["summary"].filter(year=year)["contribution_rate"].item()
    if quantity == "pay" and average is not None:  # The sum of (billed rate − average) × pay is 0.
        rates = dict(
            files["contribution_rates"].filter(year=year).select("rate_group", "contribution_rate").rows()
        )
        billed = [rates[plan.group(one.employer, year)] for one in members]
        sums.append([0 if rate is None else rate - average for rate in billed])
    return members, np.array(sums, float).reshape(len(sums), len(members))


def isolated(members, sums):
    """A set of fewer than FEWEST people to which some combination of the sums is confined, if there is one.

    There is one just where the set's rows of the null space are linearly dependent. Members whom no sum tells
    apart are taken together.
    """
    alike = defaultdict(set)
    for one, weights in zip(members, sums.T, strict=True):
        if weights.any():
            alike[tuple(weights)].add(one.id)
    if not alike:
        return None
    unknown, people = null_space(np.array(list(alike)).T, rcond=1e-11), list(alike.values())

    def search(chosen, ids):
        for index in range(chosen[-1] + 1 if chosen else 0, len(people)):
            if len(more := ids | people[index]) < FEWEST:
                rows = unknown[[*chosen, index]]
                if not rows.size or np.linalg.matrix_rank(rows, tol=1e-9) < len(rows):
                    return more
                if found := search([*chosen, index], more):
                    return found
        return None

    return search([], set())


def signed_sums(figures):
    sums = np.zeros(1)
    for figure in figures:
        sums = np.concatenate([sums - figure, sums, sums + figure])
    return np.sort(sums)


def reachable(secret, figures, tolerance=1e-6):
    """Whether a sum or difference of any of the figures is the secret. Two halves meet in the middle."""
    left, right = signed_sums(figures[::2]), signed_sums(figures[1::2])
    return (
        np.searchsorted(right, secret - left - tolerance) < np.searchsorted(right, secret - left + tolerance)
    ).any()


def found_by_arithmetic(plan, files, folder):
    """The true figures of small rate groups that sums and differences of the published numbers give."""
    for column, sources in SUMS.items():
        statuses = {"benefits": ("retired",), "contributions": ("active",)}.get(column, EVERYONE)
        for year, group, secret in query(folder, f"SELECT year, rate_group, {column} FROM funded_status"):
            members = [one for one in plan.censuses[year] if plan.group(one.employer, year) == group]
            if not 0 < len({one.id for one in members if one.status in statuses}) < FEWEST:
                continue
            figures = set()
            for view, name, later in sources:
                rows = files[view].filter(year=year + later)
                rows = rows.filter(source="opening") if view == "gain_loss" else rows
                figures |= {round(float(figure), 7) for figure in rows[name].drop_nulls()}
            if reachable(secret, sorted(figures - {0})):
                yield year, group, column


@pytest.mark.parametrize("seed", slow_except(seeds(20), 9, 17))
def test_no_combination_of_the_published_figures_is_of_a_few_members(tmp_path, cli, seed):
    plan = random_plan(seed)
    files = exported(cli, plan.publish(tmp_path))
    by_rank = {
        (year, quantity): people
        for year in plan.censuses
        for quantity in QUANTITIES
        if (people := isolated(*known_sums(plan, files, year, quantity)))
    }
    assert (by_rank, list(found_by_arithmetic(plan, files, tmp_path))) == ({}, [])
    assert with_figures(files["assets"]), "withholding everything is no answer"


def test_the_searches_find_what_a_missing_complement_gives_away():
    members = random_plan(0).censuses[2023][:11]
    total, first, second = [1] * 11, [1] * 5 + [0] * 6, [0] * 5 + [1] * 5 + [0]
    assert isolated(members, np.array([total, first, second])) == {members[-1].id}
    assert isolated(members, np.array([total, first])) is None
    assert reachable(11.5, [1000, 600.25, 388.25]) and not reachable(11.5, [1000, 600.25])
