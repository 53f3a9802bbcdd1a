"""The census in bands."""

from schemas.table import Result, column


class MemberBands(Result, table="members_by_age_and_service"):
    """The whole plan's census rows, in five-year bands of age and, for actives, of service."""

    tier: str = column("The tier.", key=True)
    status: str = column("The members' status.", key=True)
    age_from: int = column("The band's first age, at the nearest birthday.", "years", key=True)
    service_from: int = column(
        "The band's least service. Null unless active.", "years", key=True, optional=True
    )
    members: int = column("`headcount`, to the nearest whole number.", "count")
    salaries: float = column("Actives' pay for the coming year, before any cap.", "dollars")
    benefits: float = column("The others' pensions for a year.", "dollars")
    headcount: float = column(
        "The census rows, each with its `count`. Older runs lack this column and those after it.",
        "number",
        optional=True,
    )
    women: float = column("The part of `headcount` that is female.", "number", optional=True)
    average_age: float = column("Their mean exact age at the valuation date.", "years", optional=True)
    average_service: float = column("Actives' mean service.", "years", optional=True)
    without_amount: float = column(
        "The part of `headcount` with no pay or pension, such as those who are due only a refund.",
        "number",
        optional=True,
    )
    people: float = column(
        "The people behind `salaries` or `benefits`. One who has several rows counts in only one band.",
        "number",
        optional=True,
    )
