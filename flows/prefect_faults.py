"""What Prefect may know of a failure, and which failures are worth another try.

Prefect stores an exception's text, and a fault in a census quotes the member's row. So Prefect is given
only a summary, and the user is given the exception itself.
"""

import errno
from collections.abc import Iterator
from contextlib import contextmanager

from schemas.errors import Breach, Refusal
from schemas.formats import counted

# A busy or unreachable file may come back. A missing one, a refused one or a full disk needs a person.
_PASSING = {
    errno.EAGAIN,
    errno.EBUSY,
    errno.ECONNABORTED,
    errno.ECONNRESET,
    errno.EHOSTUNREACH,
    errno.EINTR,
    errno.EIO,
    errno.ENETDOWN,
    errno.ENETRESET,
    errno.ENETUNREACH,
    errno.ESTALE,
    errno.ETIMEDOUT,
}
# Windows: the file is in use or locked, or its network share has dropped.
_PASSING_ON_WINDOWS = {32, 33, 59, 64, 121}
_MOST_PLACES = 5


class Withheld(Exception):
    """Stands in for `error` wherever Prefect can see it."""

    def __init__(self, error: Exception) -> None:
        super().__init__(f"{_summary(error)} The details are in pensionflow's own output.")
        self.error = error


def _summary(error: Exception) -> str:
    if isinstance(error, Refusal):
        places = dict.fromkeys(fault.place.partition(",")[0] for fault in error.faults)
        files = [place for place in places if place.startswith(("inputs/", "tables/", "plan.toml"))]
        where = f", in {', '.join(files[:_MOST_PLACES])}" if files else ""
        return f"Refused: {counted(len(error.faults), 'fault')}{where}."
    if isinstance(error, Breach):
        return "One of the run's own checks failed, so nothing was published."
    if isinstance(error, OSError) and error.errno:
        return f"A file could not be read or written ({errno.errorcode.get(error.errno, error.errno)})."
    return f"The run failed with {type(error).__name__}."


@contextmanager
def withheld() -> Iterator[None]:
    """For the inside of a task or a flow."""
    try:
        yield
    except Exception as error:
        raise Withheld(error) from None


@contextmanager
def revealed() -> Iterator[None]:
    """For the call of a task or a flow."""
    try:
        yield
    except Withheld as stand_in:
        error = stand_in.error
    else:
        return
    raise error


def is_passing(error: BaseException | None) -> bool:
    """Whether the error is, or was raised from, an I/O fault that may clear by itself."""
    if isinstance(error, Withheld):
        return is_passing(error.error)
    if isinstance(error, OSError):
        return error.errno in _PASSING or getattr(error, "winerror", None) in _PASSING_ON_WINDOWS
    return error is not None and is_passing(error.__cause__)
