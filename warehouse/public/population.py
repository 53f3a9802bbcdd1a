"""Who is behind a plan's figures in each version, and which rate groups have passed members to others."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import polars as pl

from schemas.errors import Refusal
from schemas.inputs.census import IN_PAYMENT
from schemas.inputs.employers import Mergers
from schemas.results.liabilities import HEADCOUNT, MemberLiabilities
from warehouse.public.suppression import People
from warehouse.record import Manifest, Record

CELL = ("rate_group", "employer_id", "tier", "status")
VIEWS = (
    "account_balances",
    "annuitant_statistics",
    "assets",
    "contribution_rates",
    "dividends",
    "employer_rates",
    "funded_status",
    "gasb_expense",
    "liabilities",
    "liabilities_by_benefit",
    "liabilities_by_status",
    "rate_groups",
)
"""The views that a version's population is drawn from."""

col = pl.col


@dataclass(frozen=True)
class Members:
    """Some members of one rate group, fund and status. `people` has as many ids as the threshold needs.

    Those who are in no row of this version's `liabilities_by_status` have no `cell`.
    """

    group: str
    fund: str
    status: str
    people: People
    count: float
    cell: tuple[str, ...] | None = None
    accounts: frozenset[str] = frozenset()
    member_rate: float | None = None


@dataclass(eq=False)
class Population:
    """One version. `by_rows` is whether its members' ids could not be read, so that rows were counted."""

    year: int
    views: Mapping[str, pl.DataFrame]
    members: list[Members] = field(default_factory=list)
    mergers: list[tuple[str, str]] = field(default_factory=list)
    by_rows: bool = False

    def funds(self) -> dict[str, str]:
        """Each rate group's fund."""
        listed = dict(self.views["rate_groups"].select("rate_group", "fund").rows())
        return dict.fromkeys(self.views["liabilities"]["rate_group"], "") | listed

    def employers(self) -> dict[str, set[str]]:
        """Each employer's rate groups. A census overrides the rates, which still list a pool that it left."""
        groups: dict[str, set[str]] = {}
        for name in ("employer_rates", "liabilities_by_status"):
            each = self.views[name].group_by("employer_id").agg("rate_group")
            groups |= {employer: set(names) for employer, names in each.rows()}
        return groups

    def having(self, view: str, *names: str, key: str = "rate_group") -> set[str]:
        """The keys of a view's rows in which one of these figures is not 0."""
        rows = self.views[view]
        present = [name for name in names if name in rows.columns]
        return set(rows.filter(pl.any_horizontal(col(present) != 0))[key]) if present else set()


def populations(
    record: Record, runs: pl.DataFrame, history: Callable[[str], pl.DataFrame], fewest: int
) -> tuple[list[Population], list[str]]:
    """Those of `runs`, in order, and the rate groups and funds with a figure that no census has counted."""
    views = {name: history(name) for name in VIEWS}
    found = []
    for run in runs.iter_rows(named=True):
        own = {name: rows.filter(run_id=run["run_id"]) for name, rows in views.items()}
        population = Population(run["year"], own)
        manifest = next(
            (one for one in record.runs(run["plan_id"], run["year"]) if one.run_id == run["run_id"]), None
        )
        if manifest and Mergers in (inputs := record.inputs(manifest)):
            population.mergers = inputs[Mergers].select("rate_group", "merged_into").rows()
        if own["liabilities_by_status"].height:
            ids = _ids(record, manifest)
            population.by_rows = ids is None
            population.members = list(_counted(population, ids, fewest))
        found.append(population)

    censuses: dict[str, dict[int, list[Members]]] = defaultdict(lambda: defaultdict(list))
    for population in found:
        for members in population.members:
            censuses[members.group][population.year].append(members)
    for population in found:
        population.members += list(_uncounted(population, censuses, fewest))
        population.members += list(_departed(population))

    counted = {(one.group, name) for each in found for one in each.members for name in one.accounts}
    accounts = views["liabilities"].filter(col("accrued_liability") != 0).select("rate_group", "account")
    unknown = {group for group, account in accounts.rows() if (group, account) not in counted}
    funds = {*views["assets"]["fund"], *views["dividends"]["fund"]}
    return found, sorted(unknown | funds - {one.fund for each in found for one in each.members})


def _ids(record: Record, run: Manifest | None) -> pl.DataFrame | None:
    if run is None or not record.may_read(run, MemberLiabilities):
        return None
    try:
        rows = record.results(run)[MemberLiabilities]
    except Refusal:  # The export goes on with counts of rows, and warns of it.
        return None
    return rows if rows.height else None


def _anonymous(name: object, count: float) -> People:
    return frozenset({(f"\0{name}", count)})


def _counted(population: Population, ids: pl.DataFrame | None, fewest: int) -> Iterator[Members]:
    """A census's members. One with several rows, as for two employers or two funds, is one person."""
    views, funds = population.views, population.funds()
    cells, annuity_funds = views["liabilities_by_status"], set(views["dividends"]["fund"])
    accounts = defaultdict(set)
    funded = views["liabilities_by_benefit"].filter(col("present_value_of_benefits") != 0)
    for account, *key in funded.select("account", *CELL).unique().rows():
        accounts[tuple(key)].add(account)
    by_tier = cells.filter(col("payroll") > 0).group_by("tier")
    rates = dict(by_tier.agg((pl.sum("member_contributions") / pl.sum("payroll")).round(6)).rows())

    sets: list[tuple[Any, ...]]
    if ids is None:  # Any cell's people may be those of another, so only the largest cell is certain.
        exact = HEADCOUNT if "headcount" in cells.columns else col("members")
        sets = [
            (*key, None, count, _anonymous("row", count)) for *key, count in cells.select(*CELL, exact).rows()
        ]
    else:
        needed = col("count").cum_sum() - col("count") < fewest
        each = ids.group_by(*CELL, "fund").agg(
            col("count").sum().round(6).alias("headcount"), col("member_id", "count").filter(needed)
        )
        sets = [
            (*row, zip(names, counts, strict=True)) for *row, names, counts in each.sort(*CELL, "fund").rows()
        ]
    for group, employer, tier, status, fund, count, people in sets:
        cell, held = (group, employer, tier, status), fund if fund in annuity_funds else funds[group]
        yield Members(
            group, held, status, frozenset(people), count, cell, frozenset(accounts[cell]), rates.get(tier)
        )
    if ids is None:  # The rows do not state whose annuities a fund pays, so they may be any rate group's.
        for fund, count in (
            views["annuitant_statistics"].filter(sex="all").select("fund", "annuitants").rows()
        ):
            for group in (group for group in funds if funds[group] != fund and count):
                yield Members(group, fund, IN_PAYMENT[0], _anonymous(fund, count), count)


def _uncounted(
    population: Population, censuses: Mapping[str, Mapping[int, list[Members]]], fewest: int
) -> Iterator[Members]:
    """A rate group with no census this year has the members of its nearest one, or is taken to be large."""
    counted, funds = {members.group for members in population.members}, population.funds()
    paid = population.having("liabilities", "payroll")
    paying = _paying_benefits(population)
    for group in sorted(population.having("liabilities", "accrued_liability", "payroll") - counted):
        if years := censuses.get(group):
            nearest = min(years, key=lambda year: (abs(year - population.year), year))
            yield from (replace(members, cell=None) for members in years[nearest])
            continue
        for status, present in (("active", paid), (IN_PAYMENT[0], paying), ("deferred", {group})):
            if group in present:
                yield Members(group, funds[group], status, _anonymous((group, status), fewest), count=0)


def _departed(population: Population) -> Iterator[Members]:
    """A payment to or from a kind of member that the census lacks, such as a refund, may be one person's."""
    funds = population.funds()
    payments = (
        (IN_PAYMENT, _paying_benefits(population)),
        (("active",), population.having("gasb_expense", "member_contributions", "covered_payroll")),
    )
    counted = {members.group for members in population.members if members.count}
    for statuses, groups in payments:
        present = {members.group for members in population.members if members.status in statuses}
        for group in sorted(groups & counted - present):
            yield Members(group, funds[group], statuses[0], _anonymous(group, 1), 1)


def _paying_benefits(population: Population) -> set[str]:
    if population.views["funded_status"].height:
        return population.having("funded_status", "benefits") | population.having(
            "account_balances", "benefits"
        )
    paying = population.having("assets", "benefits", key="fund")
    return {group for group, fund in population.funds().items() if fund in paying}


def moves(before: Population, after: Population) -> dict[tuple[str, str], list[Members]]:
    """Who went from one rate group to another, in a merger, a split or a change of pool."""
    was, now = before.employers(), after.employers()
    ended, begun = before.funds().keys() - after.funds(), after.funds().keys() - before.funds()
    moved: dict[tuple[str, str], list[Members]] = {pair: [] for pair in after.mergers}
    leaving, arriving = _by_employer(before), _by_employer(after)
    for employer in sorted(was.keys() & now.keys()):
        left, entered = was[employer] - now[employer], now[employer] - was[employer]
        for old in sorted(left if entered else left & ended):
            for new in sorted(entered or now[employer]):
                moved.setdefault((old, new), []).extend(leaving[old, employer] or arriving[new, employer])
        for new in sorted(() if left else entered & begun):
            for old in sorted(was[employer]):
                moved.setdefault((old, new), []).extend(arriving[new, employer])
    return moved


def _by_employer(population: Population) -> dict[tuple[str, ...], list[Members]]:
    found = defaultdict(list)
    for members in population.members:
        if members.cell:
            found[members.cell[:2]].append(members)
    return found
