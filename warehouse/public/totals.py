"""How the published figures add up: plan > fund > rate group > row of `liabilities_by_status`."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import pairwise

from schemas.inputs.census import IN_PAYMENT, STATUSES
from warehouse.public.population import Members, Population, moves
from warehouse.public.suppression import Part, Total, Unit

PLAN: Unit = ("plan",)
AVERAGE: Unit = ("average",)
"""The plan's average contribution rate."""

# Each figure is a sum over one of these: payroll over actives, benefits over annuitants, and so on.
_ACTIVE = ("active",)
_KINDS = (_ACTIVE, IN_PAYMENT, STATUSES)
_NOT_IN_PAYMENT = tuple(status for status in STATUSES if status not in IN_PAYMENT)


def _fund(members: Members) -> Unit:
    return ("fund", members.fund)


def _group(members: Members) -> Unit:
    return ("group", members.group)


def _cell(members: Members) -> Unit:
    return ("cell", *(members.cell or ()))


def _by(members: Iterable[Members], unit: Callable[[Members], Unit]) -> dict[Unit, list[Members]]:
    found = defaultdict(list)
    for some in members:
        found[unit(some)].append(some)
    return found


class Relations:
    """A plan's totals in every version, and the units that are withheld whenever another is.

    A unit is the same in every year, since a year opens with the figures of the one before.
    """

    def __init__(self, populations: Sequence[Population]) -> None:
        self.follows: dict[Unit, set[Unit]] = defaultdict(set)
        self.totals: list[Total] = []
        self._sizes: dict[Unit, float] = defaultdict(float)
        self._cells: dict[str, set[Unit]] = defaultdict(set)
        self._groupings: dict[Unit, list[frozenset[str]]] = defaultdict(list)
        for population in populations:
            for group, fund in population.funds().items():
                self.follows["fund", fund].add(("group", group))
            for members in population.members:
                for unit in (_group(members), _cell(members)):
                    self._sizes[unit] = round(self._sizes[unit] + members.count, 6)
                if members.cell:
                    self.follows[_group(members)].add(_cell(members))
                    self._cells[members.group].add(_cell(members))
        # A move during years without a census shows only between the censuses around them.
        censuses = [one for one in populations if one.views["liabilities_by_status"].height]
        for before, after in dict.fromkeys([*pairwise(populations), *pairwise(censuses)]):
            self.totals += self._of_moves(before, after)
        self._note_groupings(populations)
        for of_level in (self._of_funds, self._of_groups):
            for population in populations:
                self.totals += of_level(population)

    def _parts(
        self,
        members: Iterable[Members],
        statuses: Sequence[str],
        unit: Callable[[Members], Unit],
        rates: Mapping[Unit, float | None] | None = None,
    ) -> list[Part]:
        """The cheapest to withhold come first: the smallest, but last those that no census counts."""
        parts = [
            Part(key, frozenset().union(*(one.people for one in some)), rates.get(key) if rates else None)
            for key, some in _by((one for one in members if one.status in statuses), unit).items()
        ]
        return sorted(parts, key=lambda part: (not self._sizes[part.unit], self._sizes[part.unit], part.unit))

    def _of_funds(self, population: Population) -> Iterator[Total]:
        views = population.views
        # An annuity fund's reserve divides the liabilities in two.
        kinds = (*_KINDS, _NOT_IN_PAYMENT) if views["dividends"].height else _KINDS
        for kind in kinds:
            # Losing the plan's totals costs less than losing a second fund.
            yield Total(PLAN, self._parts(population.members, kind, _fund), gives_way=True)
        rated = views["contribution_rates"].select("rate_group", "contribution_rate").drop_nulls()
        billed: dict[Unit, float] = {("group", group): round(rate, 9) for group, rate in rated.rows()}
        # The day of payment sets employers' contributions apart from members'.
        timed = population.having("assets", "timing_adjustment", key="fund")
        for fund, members in _by(population.members, _fund).items():
            for kind in kinds:
                yield Total(fund, self._parts(members, kind, _group))
            payrolls = self._parts(members, _ACTIVE, _group, billed)
            yield Total(AVERAGE, [part for part in payrolls if part.unit in billed], gives_way=True)
            if fund[1] in timed:
                yield Total(fund, payrolls)

    def _of_groups(self, population: Population) -> Iterator[Total]:
        has_reserves = bool(population.views["dividends"].height)
        kinds = (*_KINDS, _NOT_IN_PAYMENT) if has_reserves else (_ACTIVE, STATUSES)
        for group, members in _by((one for one in population.members if one.cell), _group).items():
            # Member contributions are payroll weighted by each tier's rate.
            rates = {_cell(one): one.member_rate for one in members}
            # Accounts and annuity funds each divide a rate group in another way than its rows do.
            accounts = sorted({account for one in members for account in one.accounts})
            shares = [[one for one in members if account in one.accounts] for account in accounts]
            shares += _by(members, _fund).values()
            # So do the rate groups of other years, whose figures can be rolled forward or back to this one.
            for employers in self._groupings[group]:
                shares.append([one for one in members if one.cell and one.cell[1] in employers])
            for share in dict.fromkeys(map(tuple, (members, *shares))):
                for kind in kinds:
                    yield Total(group, self._parts(share, kind, _cell, rates if kind == _ACTIVE else None))
                # The rows show no benefit payments, so only the whole of them can be too few.
                yield Total(group, self._parts(share, IN_PAYMENT, _group))

    def _of_moves(self, before: Population, after: Population) -> Iterator[Total]:
        """Opening balances, transfers and inherited layers give one party's figures from the other's."""
        for (old, new), members in moves(before, after).items():
            self._tie(("group", old), ("group", new))
            for cell in self._cells[old]:
                if (same := ("cell", new, *cell[2:])) in self._cells[new]:
                    self._tie(cell, same)
            movers = [replace(one, group=old) for one in members]
            for kind in _KINDS:
                yield Total(("group", new), self._parts(movers, kind, _group))

    def _note_groupings(self, populations: Sequence[Population]) -> None:
        """For each party to a move, the employers that it or another party has had in any year."""
        had: dict[Unit, dict[frozenset[str], None]] = defaultdict(dict)
        for population in populations:
            for group, members in _by((one for one in population.members if one.cell), _group).items():
                had[group][frozenset(one.cell[1] for one in members if one.cell)] = None
        for group in list(had):
            parties = [group]
            for party in parties:
                parties += sorted(one for one in self.follows[party] if one in had and one not in parties)
            if len(parties) > 1:
                self._groupings[group] = [employers for party in parties for employers in had[party]]

    def _tie(self, one: Unit, other: Unit) -> None:
        self.follows[one].add(other)
        self.follows[other].add(one)
