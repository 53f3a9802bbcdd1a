"""Complementary suppression: choosing what to withhold, so that no total less its shown parts is small.

The totals form a tree, in which each withheld part is left in the remainder of one shown total. The
remainders have no figure in common, so any sum or difference of what is shown covers whole remainders and
whole shown parts. It is therefore enough that none of those is small.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

Unit = tuple[str, ...]
"""What is shown or withheld as one, in every year: its level, then its name."""
People = frozenset[tuple[str, float]]
"""Ids, each with the number of members that it stands for. Rows that share an id may be the same people."""


@dataclass(frozen=True)
class Part:
    """`people` are those behind its figure, or enough of them to show that it is not small.

    `rate` is a public multiplier. Where the parts are also published weighted by it, the two totals together
    cancel all the parts that have any one rate.
    """

    unit: Unit
    people: People
    rate: float | None = None


@dataclass(frozen=True)
class Total:
    """A figure that is the sum of `parts`, in the order in which they may be withheld to protect others.

    A total that `gives_way` is withheld itself instead.
    """

    unit: Unit
    parts: Sequence[Part]
    gives_way: bool = False


def to_withhold(totals: Sequence[Total], follows: Mapping[Unit, Iterable[Unit]], fewest: int) -> set[Unit]:
    """`follows` has the units that are withheld whenever another is."""
    hidden: set[Unit] = set()

    def withhold(unit: Unit) -> None:
        waiting = [unit]
        while waiting:
            if (one := waiting.pop()) not in hidden:
                hidden.add(one)
                waiting.extend(follows.get(one, ()))

    for total in totals:
        for part in total.parts:
            if _headcount([part], fewest) < fewest:
                withhold(part.unit)
        if _isolating(total.parts, fewest):
            withhold(total.unit)

    count = None
    while count != len(hidden):
        count = len(hidden)
        for total in totals:
            while not total.gives_way and total.unit not in hidden:
                if (unit := _complement(total, hidden, fewest)) is None:
                    break
                withhold(unit)

    for total in totals:
        remainder = [part for part in total.parts if part.unit in hidden]
        if total.gives_way and (len(remainder) == 1 or _isolating(remainder, fewest)):
            withhold(total.unit)
    return hidden


def _complement(total: Total, hidden: set[Unit], fewest: int) -> Unit | None:
    """The next unit to withhold, if the total's remainder is small or is one withheld part."""
    remainder = [part for part in total.parts if part.unit in hidden]
    shown = (part for part in total.parts if part.unit not in hidden)
    if rates := _isolating(remainder, fewest):
        able = (part.unit for part in shown if rates[0] is None or part.rate != rates[0])
        return next(able, total.unit)
    return next((part.unit for part in shown), None) if len(remainder) == 1 else None


def _isolating(parts: Sequence[Part], fewest: int) -> list[float | None]:
    """The rates whose canceling leaves a small set of these parts' people. None stands for canceling none."""
    rates = sorted({part.rate for part in parts if part.rate is not None})
    return [
        rate
        for rate in (None, *rates)
        if _is_small((part for part in parts if rate is None or part.rate != rate), fewest)
    ]


def _is_small(parts: Iterable[Part], fewest: int) -> bool:
    return 0 < _headcount(parts, fewest) < fewest


def _headcount(parts: Iterable[Part], most: int) -> float:
    """The fewest people who can be behind the parts, counted no further than `most`."""
    counts: dict[str, float] = {}
    total = 0.0
    for part in parts:
        for name, count in part.people:
            if (more := count - counts.get(name, 0.0)) > 0:
                counts[name], total = count, total + more
            if total > most - 1e-6:  # Parts of members may add up to a hair less than they should.
                return most
    return total
