"""A run's progress: a moving line on a terminal, and elsewhere a line for each part."""

from collections.abc import Iterator
from contextlib import contextmanager

from rich.progress import Progress, SpinnerColumn, TaskProgressColumn, TextColumn, TimeElapsedColumn

from flows.progress import STARTING, Listener, listening
from pensionflow._cli import terminal
from pensionflow._cli.signals import as_interrupts
from warehouse.manifest import Manifest


class Recorded(Listener):
    """Keeps the versions that a run records, for when it does not return them."""

    def __init__(self) -> None:
        self.versions: list[Manifest] = []

    def recorded(self, version: Manifest) -> None:
        self.versions.append(version)

    @contextmanager
    def shown_on_failure(self) -> Iterator[None]:
        try:
            with listening(self):
                yield
        except Exception:
            if self.versions:
                terminal.say(f"Recorded {', '.join(version.label for version in self.versions)}.")
            raise


class _Display(Recorded):
    def __init__(self, bar: Progress) -> None:
        super().__init__()
        self._bar, self._line = bar, bar.add_task("Reading the plan", total=None)
        self._heading = STARTING

    def began(self, heading: str, detail: str) -> None:
        self._bar.update(self._line, description=f"{heading}: {detail}" if detail else heading)
        if self._bar.disable and heading not in (self._heading, STARTING):
            terminal.err.print(heading)
        self._heading = heading

    def advanced(self, share: float) -> None:
        self._bar.update(self._line, total=1, advance=share)


@contextmanager
def showing_progress() -> Iterator[None]:
    """Show the progress of the runs that are started in here, in place of Prefect's logs."""
    columns = (
        SpinnerColumn(),
        TextColumn("{task.description}", markup=False),
        TaskProgressColumn(),
        TimeElapsedColumn(),
    )
    bar = Progress(*columns, console=terminal.err, transient=True, disable=not terminal.err.is_terminal)
    with as_interrupts(), _Display(bar).shown_on_failure(), bar:
        yield
