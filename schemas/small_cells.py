"""When a published figure rests on too few people, and the bands that avoid it."""

from collections.abc import Callable, Iterable, Mapping, Sequence

from schemas.results.participants import FEWEST


def is_few(people: float) -> bool:
    """Counts that are not whole may add up to a hair under what they stand for."""
    return people < FEWEST - 1e-6


def joined(starts: Iterable[int], is_enough: Callable[[Sequence[int]], bool]) -> list[list[int]]:
    """Neighboring bands, joined until each set of them is enough. If all together are not, they are one."""
    bands: list[list[int]] = []
    waiting: list[int] = []
    for start in sorted(starts):
        waiting.append(start)
        if is_enough(waiting):
            bands.append(waiting)
            waiting = []
    while waiting and bands and not is_enough(waiting):
        waiting = bands.pop() + waiting
    return [*bands, waiting] if waiting else bands


def widened(people: Mapping[int, float]) -> dict[int, int]:
    """Each band's start, and that of the wider band that it joins. None is small, unless all together are."""
    bands = joined(people, lambda some: not is_few(sum(people[one] for one in some)))
    return {start: band[0] for band in bands for start in band}
