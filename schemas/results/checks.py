"""A run's own checks and messages."""

from schemas.table import Result, column


class Messages(Result, table="notices"):
    """Warnings and reminders that a run raised."""

    level: str = column("`warning` or `note`.", isin=("warning", "note"))
    topic: str = column("What it is about.")
    message: str = column("The message, in plain words.")
    code: str = column("The finding's code, as the reference lists it.", optional=True)
    parameters: str = column("The finding's parameters, as JSON.", optional=True)
    place: str = column("The file, key or row that the message begins with, if any.", optional=True)


class IdentityChecks(Result, table="identity_checks"):
    """The identities that the run checked before it published. A breach publishes nothing."""

    identity: str = column("What must hold.", key=True)
    rows_checked: int = column("The funds, accounts or other rows that it was checked for.", "count")
    largest_difference: float = column("The largest difference between its two sides.", "number")
