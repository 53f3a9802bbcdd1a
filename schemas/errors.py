"""How pensionflow rejects input: each error has a place, a cause and a remedy."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any, Self

from schemas.findings import UNCODED, Finding

Fault = Finding
"""The released name of a finding that is an error."""

_EXAMPLES = 3


def count_of(faults: Iterable[Finding]) -> int:
    return sum(1 + fault.more for fault in faults)


def by_kind(faults: Iterable[Finding]) -> list[str]:
    """The errors in words. A kind that many rows or extracts have is given once, with examples."""
    kinds: dict[object, list[Finding]] = {}
    for fault in faults:
        repeats = fault.row is not None or fault.holds_member_data or fault.code.startswith("census/")
        words = (fault.cause, fault.remedy) if fault.code == UNCODED else fault.code
        kind = (fault.column, words) if repeats else fault
        kinds.setdefault(kind, []).append(fault)
    lines: list[str] = []
    for alike in kinds.values():
        lines += map(str, alike) if count_of(alike) <= _EXAMPLES else [_summed_up(alike)]
    return lines


def _summed_up(alike: list[Finding]) -> str:
    # Examples that differ say more than the first three rows do.
    distinct = {fault.value: fault for fault in reversed(alike)}
    firsts = sorted(distinct.values(), key=lambda fault: (fault.place, fault.row or 0))[:_EXAMPLES]
    examples = list(dict.fromkeys([*firsts, *alike[:_EXAMPLES]]))[:_EXAMPLES]
    files = len({fault.place for fault in alike})
    count = f"{count_of(alike):,} faults of one kind" + (f" in {files:,} files" if files > 1 else "")
    first = examples[0]
    if all((fault.cause, fault.remedy) == (first.cause, first.remedy) for fault in examples):
        lines = [f"{count}: {first.cause.rstrip('.')}. {first.remedy} For example:"]
        return "\n    ".join([*lines, *(fault.where for fault in examples)])
    return "\n    ".join([f"{count}. For example:", *map(str, examples)])


class Refusal(Exception):
    """The user's files or request cannot be acted on. Shown without a traceback."""

    def __init__(self, *faults: Finding) -> None:
        super().__init__(*faults)
        self.faults = tuple(dict.fromkeys(faults))

    def __str__(self) -> str:
        return "\n".join(by_kind(self.faults))


class Overdue(Refusal):
    """Inputs that have not come by their deadline."""


class Invalid(ValueError):
    """An error in a value, from a validator that does not know its place."""

    def __init__(self, finding: Finding) -> None:
        super().__init__(finding)
        self.finding = finding

    @classmethod
    def of(cls, code: str, /, **parameters: Any) -> Self:
        return cls(Finding.of(code, **parameters))


def error_at(place: str, error: ValueError, value: str | None = None) -> Finding:
    """A validator's error, at its place. The last sentence of a plain `ValueError` is its remedy."""
    if isinstance(error, Invalid):
        return replace(error.finding, place=place, value=value)
    cause, _, remedy = str(error).rpartition(". ")
    cause, remedy = (cause, remedy.rstrip(".")) if cause else (remedy, "Correct it")
    return Finding.of("settings/invalid-value", place, value=value, problem=cause, advice=remedy)


class Breach(Exception):
    """A result failed one of the run's own identities, so nothing may be published."""


def refuse(faults: Iterable[Finding]) -> None:
    """Raise a refusal if there are any faults."""
    if found := tuple(faults):
        raise Refusal(*found)


@contextmanager
def collecting(faults: list[Finding]) -> Iterator[None]:
    """Add a refusal's faults to the list and go on, so that the user sees them all at once."""
    try:
        yield
    except Refusal as refusal:
        faults.extend(refusal.faults)
