"""The members as a public report shows them. The warehouse draws these from the record.

No dollar figure in them, nor any sum or difference of such figures, rests on fewer than `FEWEST` people.
"""

from typing import Any

from schemas.table import Result, column

FEWEST = 5


def _statuses() -> Any:
    return column(
        f"A status; or several, such as `retired, disabled`, where one has fewer than {FEWEST} people.",
        key=True,
    )


def _headcount() -> Any:
    return column("The census rows, each with its `count`.", "number")


def _first(what: str) -> Any:
    return column(
        f"The band's least {what}. Null for the total of all bands.", "years", key=True, optional=True
    )


def _last(what: str) -> Any:
    return column(f"Its greatest whole {what}. Null for the last band and the total.", "years", optional=True)


class ParticipantData(Result, table="participant_data"):
    """The census by status. A figure is null where it is withheld, or where an older run lacks it."""

    statuses: str = _statuses()
    headcount: float = _headcount()
    without_amount: float = column("Those of them with no pay or pension.", "number", optional=True)
    share_of_women: float = column("The share of them who are women.", "ratio", optional=True)
    average_age: float = column("Their mean exact age.", "years", optional=True)
    average_service: float = column("Actives' mean service.", "years", optional=True)
    average_entry_age: float = column("Actives' mean age less their mean service.", "years", optional=True)
    annual_amount: float = column(
        "Actives' pay for the coming year, before any cap; or the others' pensions for a year.",
        "dollars",
        optional=True,
    )
    average_amount: float = column("Its mean, over those who have any.", "dollars", optional=True)


class ParticipantTotals(Result, table="participant_totals"):
    """`participant_data` in one row. An amount is null where that view does not give it."""

    headcount: float = _headcount()
    actives: float = column("The active members.", "number")
    annual_pay: float = column("Their pay for the coming year, before any cap.", "dollars", optional=True)
    average_pay: float = column("Its mean.", "dollars", optional=True)
    annuitants: float = column("The retirees, disabled members and beneficiaries.", "number")
    annual_pensions: float = column("Their pensions for a year.", "dollars", optional=True)
    average_pension: float = column("The mean of those.", "dollars", optional=True)
    deferred_members: float = column("The terminated members who are owed a benefit.", "number")


class PayGrid(Result, table="pay_by_age_and_service"):
    """Active members' pay, with totals by age and by service. A band with few people joins the next."""

    age_from: int = _first("age")
    service_from: int = _first("service")
    age_to: int = _last("age")
    service_to: int = _last("service")
    headcount: float = _headcount()
    annual_amount: float = column(
        "Their pay for the coming year. Null where it is withheld.", "dollars", optional=True
    )
    average_amount: float = column("Its mean, over those who have any.", "dollars", optional=True)


class PensionsByAge(Result, table="pensions_by_age"):
    """The other members' pensions by age. A band with few people joins the next."""

    statuses: str = _statuses()
    age_from: int = column("The band's least age.", "years", key=True)
    age_to: int = column("Its greatest age. Null for the last band.", "years", optional=True)
    headcount: float = _headcount()
    annual_amount: float = column("Their pensions for a year.", "dollars")
    average_amount: float = column("The mean, over those who have one.", "dollars", optional=True)


class MembershipFlows(Result, table="membership_flows"):
    """`member_reconciliation` for each status: the lines before `closing` add up to it."""

    status: str = column("A status of `member_reconciliation`.", key=True)
    line: int = column("The order of the lines.", "count")
    movement: str = column(
        "`opening`; `new`; `to_STATUS`, which leaves one status and joins another; `died`; `refunded`; "
        "`gone`, for no cause that the census gives; `transferred` between employers; and `closing`.",
        key=True,
    )
    headcount: float = column("The members, each with its `count`. Negative for those who left.", "number")
