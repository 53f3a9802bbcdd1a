"""What was read before a flow began. Prefect stores a flow's parameters, so it is handed over beside them."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass

from flows.plan.folder import PlanFolder
from flows.year_end.valuation import due_steps
from transforms.step import Step
from warehouse import audit
from warehouse.record import Record


@dataclass
class Ahead:
    """A plan folder that is open, and perhaps its due years with the record that they start from."""

    folder: PlanFolder
    _due: tuple[dict[str, str], list[Step]] | None = None

    def read(self, record: Record, through: int | None, again: bool) -> None:
        with suppress(Exception):  # The flow's own task meets it again, and reports it or tries again.
            self._due = audit.identities(record), due_steps(self.folder, record, through, again)

    def due(self, record: Record) -> list[Step] | None:
        """The years that were read, unless another command has since added to the record."""
        found, self._due = self._due, None
        return found[1] if found and found[0] == audit.identities(record) else None


_ahead: ContextVar[Ahead | None] = ContextVar("ahead", default=None)


@contextmanager
def handing_over(folder: PlanFolder) -> Iterator[Ahead]:
    ahead = Ahead(folder)
    token = _ahead.set(ahead)
    try:
        yield ahead
    finally:
        _ahead.reset(token)


def handed_over() -> Ahead | None:
    return _ahead.get()
