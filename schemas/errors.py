"""How pensionflow says no: each fault has a place, a cause and a remedy."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass


@dataclass(frozen=True)
class Fault:
    """One thing wrong. `row` counts as a spreadsheet does, from 1 at the top of the file."""

    place: str
    cause: str
    remedy: str
    row: int | None = None
    column: str | None = None
    value: str | None = None

    def __str__(self) -> str:
        where = [self.place]
        if self.row is not None:
            where.append(f"row {self.row}")
        if self.column is not None:
            where.append(f"column {self.column}")
        if self.value is not None:
            where.append(f"value {self.value!r}")
        return f"{', '.join(where)}: {self.cause.rstrip('.')}. {self.remedy}"


class Refusal(Exception):
    """The user's files or request cannot be acted on. Shown without a traceback."""

    def __init__(self, *faults: Fault) -> None:
        super().__init__(*faults)
        self.faults = tuple(dict.fromkeys(faults))

    def __str__(self) -> str:
        return "\n".join(map(str, self.faults))


class Breach(Exception):
    """A result failed one of the run's own identities, so nothing may be published."""


def refuse(faults: Iterable[Fault]) -> None:
    """Raise a refusal if there are any faults."""
    if found := tuple(faults):
        raise Refusal(*found)


@contextmanager
def collecting(faults: list[Fault]) -> Iterator[None]:
    """Add a refusal's faults to the list and go on, so that the user sees them all at once."""
    try:
        yield
    except Refusal as refusal:
        faults.extend(refusal.faults)
