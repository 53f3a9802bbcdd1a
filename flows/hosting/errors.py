"""What Prefect may know of a failure, and which failures are worth another try.

Prefect logs an exception's text and stores the exception itself, and an error in a census may quote a member.
So what may hold a member's data reaches Prefect as a stand-in, and all else as it is.
"""

import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NoReturn

from schemas.errors import Overdue, Refusal
from schemas.findings import UNCODED, Finding
from schemas.formats import counted
from schemas.inputs.census import Census
from schemas.passing import is_transient, may_pass

_MOST_ERRORS = 20
_CLEARED = "holds_no_member_data"


class ServerFailure(Refusal):
    """Prefect's own server could not be used, so no flow has run to its end."""


class _Sealed:
    """Holds an error, and is pickled as nothing. With Dask imported, an exception's own say is overruled."""

    def __init__(self, error: Any) -> None:
        self.error = error

    def __reduce__(self) -> tuple[Any, ...]:
        return _Sealed, (None,)


class Refused(Refusal):
    """A refusal whose `faults` are whole, but whose text and stored form have no member's data."""

    def __init__(self, error: Refusal) -> None:
        self.shown = tuple(dict.fromkeys(map(_shown, error.faults)))[:_MOST_ERRORS]
        self.args, self.sealed = self.shown, _Sealed(error)
        self.outcome = outcome_of(error)

    @property
    def faults(self) -> tuple[Finding, ...]:  # type: ignore[override]
        return tuple(self.sealed.error.faults) if self.sealed.error else self.shown

    def __str__(self) -> str:
        more = ["`pensionflow check` lists them all."] if len(self.faults) > len(self.shown) else []
        return "\n".join([f"{counted(len(self.faults), 'fault')}.", *map(str, self.shown), *more])

    def __reduce__(self) -> tuple[Any, ...]:
        return Refusal, self.shown


class Withheld(Exception):
    """Stands in for an error that arose among members' data. It says what kind, and where in the code."""

    def __init__(self, error: Exception) -> None:
        frames = traceback.extract_tb(error.__traceback__)[-3:]
        where = ", from ".join(f"{Path(frame.filename).name} line {frame.lineno}" for frame in frames[::-1])
        super().__init__(
            f"{type(error).__name__} in {where}. Its text may quote a member: `pensionflow run` shows it."
        )
        self.sealed = _Sealed(error)

    def __reduce__(self) -> tuple[Any, ...]:
        return RuntimeError, self.args


def _shown(error: Finding) -> Finding:
    """The error itself if it has no member's data, and otherwise only its code and place."""
    if not error.holds_member_data and error.code != UNCODED:  # No template vouches for an uncoded one.
        return error
    column = error.column if error.column in Census.spec().columns else None
    return Finding.of("server/error-withheld", error.place, row=error.row, column=column, withheld=error.code)


@contextmanager
def guarded(members: bool) -> Iterator[None]:
    """For the inside of a task or a flow. `members` is whether the work in it handles their data."""
    try:
        yield
    except (Refused, Withheld):
        raise
    except Refusal as refusal:
        raise_alone(Refused(refusal))
    except Exception as error:
        if not members or hasattr(error, _CLEARED):
            setattr(error, _CLEARED, True)
            raise
        if isinstance(error, OSError) and error.errno:  # It has only a path and the system's words.
            raise_alone(error)
        raise_alone(Withheld(error))


def raise_alone(error: Exception) -> NoReturn:
    """`from None` only hides the error that was being handled. This lets go of it."""
    try:
        raise error from None
    finally:
        error.__context__ = None


def original(error: BaseException) -> BaseException:
    """The error that a stand-in is for."""
    return (error.sealed.error if isinstance(error, Refused | Withheld) else None) or error


def outcome_of(error: BaseException) -> str:
    """Only what a person must correct is `refused`. If one error may pass, the others may follow from it."""
    error = original(error)
    if isinstance(error, Overdue):
        return "overdue"
    if isinstance(error, ServerFailure) or not isinstance(error, Refusal):
        return "failed"
    return "failed" if any(map(may_pass, error.faults)) or is_passing(error) else "refused"


def is_passing(error: BaseException | None) -> bool:
    """Whether the error is, or was raised from, an I/O error that may clear by itself."""
    error = error and original(error)
    if isinstance(error, OSError):
        return is_transient(error)
    return error is not None and is_passing(error.__cause__)
