"""Keeping a few people's own figures out of tables that the public report shows."""

from collections.abc import Sequence

FEWEST_MEMBERS = 5
"""The fewest people behind a figure that is shown, as in an export by default."""


def bands(counts: Sequence[int]) -> list[int]:
    """A band's number for each count, in order, such that no band is small unless it is the only one.

    A band closes as soon as it has enough people. What is left at the end joins the last band.
    """
    numbers, number, people = [], 0, 0
    for count in counts:
        numbers.append(number)
        people += count
        if people >= FEWEST_MEMBERS:
            number, people = number + 1, 0
    return [min(one, max(number - 1, 0)) for one in numbers]
