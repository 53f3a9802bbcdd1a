"""What became of each member in a year. Gain and loss by source and the experience study both read it."""

from schemas import fields
from schemas.table import Result, Table, column

OUTCOMES = {
    "stayed": "has the same status in both years, at any employer",
    "retirement": "was active or deferred, and is retired or in a DROP",
    "disability": "was active or deferred, and is disabled",
    "termination": "was active, and is deferred, refunded or gone",
    "death": "is listed as `died`, is followed by a survivor, or was an annuitant and is gone",
    "refund": "was deferred, and is refunded or gone",
    "rehire": "was not active, and is",
    "reclassified": "was an annuitant, and has another status, as a disabled member may at retirement age",
    "ended": "had a pension that reached its end date",
    "transfer": "goes on in the same status in another row, while this row ended, began or changed status",
    "new": "was not in last year's census, or has begun a job beside a pension",
    "unknown": "is not followed, for the reason in `excluded`",
}
EXCLUSIONS = {
    "not_followed": "the rows are cells of a grid",
    "carried_forward": "this year's rows are last year's, carried forward",
    "after_carried_forward": "last year's rows were carried forward, so two years' exits show at once",
    "repeated": "nothing has changed, as if last year's extract had been sent again",
    "not_one_year": "service shows that the two extracts are not a year apart",
    "employer_left": "the employer is not in this year's census",
    "employer_joined": "the employer was not in last year's census",
    "no_actives_left": "all of the employer's active members have left at once",
    "ids_changed": "the member ids changed",
    "status_missing": "a whole status is missing from this year's census",
    "too_many_gone": "more members are gone than could plausibly have left",
    "unknown_tier": "plan.toml has no assumptions for the tier and status",
}


def _listed(meanings: dict[str, str]) -> str:
    return "; ".join(f"`{code}`, {meaning}" for code, meaning in meanings.items())


class ExposureColumns(Table):
    """The columns of a member-year, which a year-end and an experience study both record."""

    row_before: int = column("The position in last year's census, from 0.", "number", blank=True)
    row_after: int = column("The position in this year's census, from 0.", "number", blank=True)
    member_id: str = column("The member's id.")
    employer_id: str = fields.employer_id(key=False)
    fund: str = fields.fund(key=False, blank=True)
    tier: str = column("Last year's tier, or this year's where there is no `row_before`.")
    sex: str = column("From the same row as `tier`.")
    status: str = column("Last year's status. Blank where there is no `row_before`.", blank=True)
    disability_kind: str = column("Last year's, as the census gives it.", blank=True)
    rate_group: str = column("Last year's rate group, after any mergers since.", blank=True)
    age: int = column("The age at the nearest birthday, at last year's valuation date.", "years")
    service: float = column("Last year's credited service, as the row gives it.", "years", blank=True)
    amount: float = column("Last year's pay or pension, for each member of the row.", "dollars", blank=True)
    count: float = column(
        "The number of the row's members who went this way. It adds up to the census's `count`, over either "
        "`row_before` or `row_after`. Weight dollars by it.",
        "number",
    )
    lives: float = column(
        "`count`, shared among a member's rows of one status, so that each member counts once. Weight head "
        "counts by it. It is 0 where there is no `row_before`.",
        "number",
    )
    member_amount: float = column("`amount` over all of those rows of the member.", "dollars", blank=True)
    outcome: str = column(f"What became of the member: {_listed(OUTCOMES)}.", isin=tuple(OUTCOMES))
    status_after: str = column(
        "The status of `row_after`. Without one it is `died` or `refunded` if an extract says so, or blank.",
        blank=True,
    )
    rate_group_after: str = column("The rate group of `row_after`.", blank=True)
    service_after: float = column("The credited service of `row_after`.", "years", blank=True)
    amount_after: float = column("The pay or pension of `row_after`.", "dollars", blank=True)
    excluded: str = column(
        f"Why the row is no evidence of experience, if it is none: {_listed(EXCLUSIONS)}.",
        blank=True,
        isin=tuple(EXCLUSIONS),
    )
    eligibility_service: float = column(
        "Actives: the service at which the tables are read, after any combining and rounding.",
        "years",
        optional=True,
    )
    eligible: bool = column("Actives: whether the member could retire in the year.", "flag", optional=True)
    unreduced: bool = column("Actives: whether the pension would be unreduced.", "flag", optional=True)
    rate_retirement: float = column(
        "The table's rate of retirement, with entry into a DROP. Like the next three, it is the decrement's "
        "own rate, before the others compete with it, and is 0 where the decrement does not apply.",
        "rate",
        optional=True,
    )
    rate_termination: float = column("The table's rate of termination.", "rate", optional=True)
    rate_disability: float = column("The table's rate of disability, with duty.", "rate", optional=True)
    rate_death: float = column("The table's rate of death in that status, with duty.", "rate", optional=True)
    assumed_pay_growth: float = column("Actives: the table's increase in pay.", "rate", optional=True)


class MemberExposures(ExposureColumns, Result, table="member_exposures", member_level=True):
    """What became of each row of last year's census, with last year's rates; and this year's other rows.

    A row with a `count` has a part for each way that its members went.
    """
