"""Which failures may clear by themselves, and so are no reason to change an input."""

import errno

from schemas.findings import UNCODED, Finding, template

# A busy or unreachable file may come back. A missing or a forbidden one needs a person.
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


def is_transient(error: OSError) -> bool:
    return error.errno in _PASSING or getattr(error, "winerror", None) in _PASSING_ON_WINDOWS


def may_pass(error: Finding) -> bool:
    return error.code != UNCODED and template(error.code).passing
