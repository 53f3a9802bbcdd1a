"""The year's demographic gain or loss, by source. A loss is positive."""

from typing import Any

from schemas import fields
from schemas.table import Result, column

SOURCE_NAMES = {
    "pay": "Pay increases",
    "retirement": "Retirements",
    "termination": "Terminations",
    "disability": "Disabilities",
    "active_mortality": "Deaths in service",
    "pensioner_mortality": "Deaths after leaving service",
    "cola": "COLAs",
    "new_entrants": "New entrants and rehires",
    "transfers": "Transfers",
    "data": "Changes in data",
    "other": "Other",
}
DEMOGRAPHIC_SOURCES = tuple(SOURCE_NAMES)

NO_SPLIT_REASONS = {
    "demographic_unknown": "The demographic gain or loss itself could not be determined.",
    "totals": "The liabilities are an actuary's totals, this year or last.",
    "rolled_forward": "The liabilities were rolled forward without a whole census, this year or last.",
    "grids": "The census comes from grids of age and service, which follow no member from year to year.",
    "not_followed": "No member could be followed from last year's census to this one.",
    "no_earlier_census": "Last year's member data is no longer on record.",
}


class DemographicGainLoss(Result, table="demographic_gain_loss"):
    """The `demographic` line of `gain_loss` by source, over all of a rate group's accounts.

    It is on last year's assumptions, provisions and methods, and a loss is positive. A rate group whose line
    cannot be split has no rows, and `demographic_splits` gives the reason.
    """

    rate_group: str = fields.rate_group()
    line: int = column("The order of the sources.", "count")
    source: str = column(
        "`pay`, `retirement`, `termination`, `disability`, `active_mortality`, `pensioner_mortality` (with "
        "deferred members and survivors), `cola`, `new_entrants` (with rehires), `transfers`, `data` or "
        "`other`.",
        key=True,
        isin=DEMOGRAPHIC_SOURCES,
    )
    amount: float = column("Its effect on the accrued liability.", "dollars")
    rate: float = column(
        "Its effect on the contribution rate, as a share of pay. The sources add up to the `demographic` "
        "line of `rate_changes`, and are null where there is no such line.",
        "rate",
        blank=True,
    )
    members: float = column(
        "The number of members with an event or a change under this source. It is 0 for `other`.", "number"
    )


class DemographicPrices(Result, table="demographic_prices", stored=False):
    """What a dollar of demographic loss added to each contribution rate."""

    rate_group: str = fields.rate_group()
    rate_per_dollar: float = column("Averaged over the rate group's accounts.", "number", blank=True)


class DemographicSplits(Result, table="demographic_splits"):
    """For each rate group in `gain_loss`: why its `demographic` line is not split, or what `other` holds.

    other = benefits_paid − benefits_estimated + members_other + not_in_census
    """

    rate_group: str = fields.rate_group()
    demographic: float = column("The `demographic` line, over all accounts.", "dollars", blank=True)
    no_split_reason: str = column(
        "Null where the line is split. Otherwise `demographic_unknown`, `totals`, `rolled_forward`, `grids`, "
        "`not_followed` or `no_earlier_census`.",
        optional=True,
        isin=tuple(NO_SPLIT_REASONS),
    )
    benefits_paid: float = column(
        "The year's benefits in the accounts, with interest.",
        "dollars",
        optional=True,
    )
    benefits_estimated: float = column(
        "The year's benefits that the two censuses imply, with interest.", "dollars", optional=True
    )
    members_other: float = column("The total of `other` in `member_gain_loss`.", "dollars", optional=True)
    not_in_census: float = column(
        "The `demographic` line of accounts that are an actuary's totals.", "dollars", optional=True
    )
    incentive: float = column(
        "The cost of early retirement incentives. It is a change of benefits, so it is taken out of the "
        "members' `retirement`.",
        "dollars",
        optional=True,
    )
    transfers_received: float = column(
        "Assets received from other accounts, with interest. They are taken out of the members' `transfers`.",
        "dollars",
        optional=True,
    )
    excluded: float = column(
        "The loss of rows that `member_exposures` excludes, which is in `data` or `transfers`.",
        "dollars",
        optional=True,
    )


def _loss(source: str) -> Any:
    return column(f"The part of `loss` under `{source}`.", "dollars")


class MemberGainLoss(Result, table="member_gain_loss", member_level=True):
    """Each member's demographic gain or loss, with a column for each source. A loss is positive.

    A row follows a row of `member_exposures`. A member who moved between rate groups has a row in each, and
    their `transfers` cancel. Liabilities and losses are the row's totals; pay, pension and service are one
    member's.
    """

    member_id: str = column("The member's id.")
    employer_id: str = fields.employer_id(key=False)
    rate_group: str = fields.rate_group(key=False)
    tier: str = column("The member's tier.")
    count: float = column("The number of members that the row stands for.", "number")
    status_before: str = column("The status in last year's census, if any.", optional=True)
    status_after: str = column("The status in this year's census, if any.", optional=True)
    outcome: str = column("What happened in the year, as in `member_exposures`.")
    excluded: str = column("Why the row is not followed, as in `member_exposures`.", optional=True)
    expected_pay: float = column("Last year's `salary` with the assumed increase.", "dollars", optional=True)
    actual_pay: float = column("This year's `salary`.", "dollars", optional=True)
    expected_pension: float = column("Last year's `benefit` with the assumed COLA.", "dollars", optional=True)
    actual_pension: float = column("This year's `benefit`.", "dollars", optional=True)
    expected_service: float = column("For an active member: last year's, plus one.", "years", optional=True)
    actual_service: float = column("This year's `service`.", "years", optional=True)
    changed: str = column(
        "For a member who stayed: the census columns behind `data`, with spaces between them.", optional=True
    )
    expected_liability: float = column(
        "Last year's liability and normal cost with interest, less the member's estimated benefits.",
        "dollars",
    )
    actual_liability: float = column("This year's liability, on last year's basis.", "dollars")
    loss: float = column("The actual liability less the expected: the total of the sources.", "dollars")
    pay: float = _loss("pay")
    retirement: float = _loss("retirement")
    termination: float = _loss("termination")
    disability: float = _loss("disability")
    active_mortality: float = _loss("active_mortality")
    pensioner_mortality: float = _loss("pensioner_mortality")
    cola: float = _loss("cola")
    new_entrants: float = _loss("new_entrants")
    transfers: float = _loss("transfers")
    data: float = _loss("data")
    other: float = _loss("other")
