"""The employers' extracts of their members."""

from datetime import date

import polars as pl

from schemas import fields
from schemas.table import Input, column

IN_PAYMENT = ("retired", "disabled", "beneficiary")
STATUSES = ("active", "deferred", *IN_PAYMENT)
NONVESTED = "nonvested"
"""An extract's status for one who is due only a refund. The census has it as `deferred`, with no pension."""
EXITS = ("died", "refunded")
FORMS = ("life", "joint_survivor", "certain_life", "cash_refund")
MEMBERS = pl.col("count").fill_null(1.0)
"""The number of members that a census row stands for."""
GRID_ID = "grid:"
"""How the `member_id` of a row that was made from a grid's cell begins."""
FROM_GRID = pl.col("count").is_not_null() & pl.col("member_id").str.starts_with(GRID_ID)
"""Whether a row stands for whoever is in a cell that year, so that its id follows no one."""
MOST_IN_A_ROW = 1_000_000


def median_member(amount: pl.Expr) -> pl.Expr:
    """The median of a column of the census, with each row taken `count` times. Blanks are left out."""
    amounts = amount.drop_nulls().sort()
    weights = MEMBERS.filter(amount.is_not_null()).sort_by(amount.drop_nulls())
    reached = weights.cum_sum() / weights.sum()
    return (
        amounts.filter(reached >= 0.5 - 1e-12).first() + amounts.filter(reached > 0.5 + 1e-12).first()
    ) / 2


def whole_members(headcount: pl.Expr) -> pl.Expr:
    """A sum of counts to the nearest member. A half goes up, however the sum's last digits fell."""
    return (headcount + 0.5 + 1e-6).floor().cast(pl.Int64)


class Census(Input, table="census", member_level=True):
    """The members who are valued: a row for each member, employer, tier, status and fund."""

    member_id: str = column(
        "The member's id, the same from year to year. Do not use a Social Security number.",
        key=True,
        aliases=("member", "member_no", "member_number", "employee_id", "participant_id"),
    )
    employer_id: str = fields.employer_id(aliases=("employer", "employer_no", "employer_number"))
    status: str = column("What the member is today.", key=True, isin=STATUSES, aliases=("member_status",))
    tier: str = column("The `[tiers.NAME]` section that gives the benefit.", key=True)
    sex: str = column("For the tables.", isin=("M", "F"), aliases=("gender",))
    birth_date: date = column(
        "Date of birth.", "date", aliases=("dob", "date_of_birth", "birthdate", "birthday")
    )
    rate_group: str = column("Needed where the employer has several rate groups.", optional=True)
    fund: str = fields.fund(optional=True)
    service: float = column(
        "Actives: credited service.",
        "years",
        optional=True,
        ge=0,
        aliases=("years_of_service", "yos", "credited_service"),
    )
    salary: float = column(
        "Actives: pay for the coming year.",
        "dollars",
        optional=True,
        ge=0,
        aliases=("pay", "annual_salary", "annual_pay"),
    )
    benefit: float = column(
        "All but actives: the pension for a year. If it is deferred to `start_date`, after any early "
        "reduction.",
        "dollars",
        optional=True,
        ge=0,
        aliases=("annual_benefit",),
    )
    original_benefit: float = column(
        "The pension for a year when it began. Required for a simple COLA.", "dollars", optional=True, ge=0
    )
    floor_benefit: float = column(
        "The pension for a year below which no negative dividend can take it.", "dollars", optional=True, ge=0
    )
    start_date: date = column(
        "When the pension began, or will begin for a deferred member.",
        "date",
        optional=True,
        aliases=("retirement_date",),
    )
    contribution_balance: float = column(
        "The member's contributions with interest. For a `cash_refund` in payment, what is still to repay.",
        "dollars",
        optional=True,
        ge=0,
    )
    form: str = column("The form of a pension in payment. Blank is the tier's.", optional=True, isin=FORMS)
    survivor_share: float = column(
        "For `joint_survivor`: the share that the survivor goes on to draw.",
        "rate",
        optional=True,
        ge=0,
        le=1,
    )
    survivor_birth_date: date = column("For `joint_survivor`: the survivor's birth.", "date", optional=True)
    survivor_sex: str = column("For `joint_survivor`: the survivor's sex.", optional=True, isin=("M", "F"))
    certain_years: int = column(
        "For `certain_life`: the years guaranteed from `start_date`.", "years", optional=True, ge=0, le=50
    )
    eligibility_service: float = column(
        "The service that counts for vesting and retirement, where it is not `service`.",
        "years",
        optional=True,
        ge=0,
        le=100,
    )
    prior_service: float = column(
        "Actives: the part of `service` that was earned under earlier terms.", "years", optional=True, ge=0
    )
    cash_balance: float = column(
        "Actives: the balance of the `account` in the tier's pension.", "dollars", optional=True, ge=0
    )
    cola_rate: float = column(
        "All but actives: the member's own yearly increase. Blank is the tier's.",
        "rate",
        optional=True,
        ge=0,
        le=0.25,
    )
    disability_kind: str = column(
        "For a disabled member. Blank is `ordinary`.", optional=True, isin=("ordinary", "duty")
    )
    drop_balance: float = column(
        "For a member in a DROP, whose status is `retired`: the account.", "dollars", optional=True, ge=0
    )
    drop_end_date: date = column("For a member in a DROP: when the account is paid.", "date", optional=True)
    member_rate: float = column(
        'Actives: the share of pay that is contributed, where the tier\'s rate is `"census"`.',
        "rate",
        optional=True,
        ge=0,
        le=0.5,
    )
    interest_rate: float = column(
        "The interest on the member's account, where the tier's rate is `\"census\"`.",
        "rate",
        optional=True,
        ge=0,
        le=0.25,
    )
    supplement: float = column(
        "Retirees: the temporary supplement for a year, on top of `benefit`.", "dollars", optional=True, ge=0
    )
    benefit_without_cola: float = column(
        "Under `cola.applies_to`: the part of `benefit` that gets no COLA.", "dollars", optional=True, ge=0
    )
    pop_up_benefit: float = column(
        "For `joint_survivor`: what `benefit` would be today if the survivor had died.",
        "dollars",
        optional=True,
        ge=0,
    )
    deferred_growth: float = column(
        "Deferred members: the pension's yearly growth until it starts. Blank is as `reciprocal` assumes.",
        "rate",
        optional=True,
        ge=0,
        le=0.25,
    )
    benefit_end_date: date = column(
        "When a pension in payment stops, as a child's does, or one for a period certain.",
        "date",
        optional=True,
    )
    count: float = column(
        "The number of members that the row stands for, which need not be whole. Its amounts are each "
        "member's. Blank is 1.",
        "number",
        optional=True,
        gt=0,
        le=MOST_IN_A_ROW,
    )


class Extract(Census, table="census", member_level=True, stored=False):
    """One row for each member, employer, tier, status and fund, in any files under `inputs/census/YEAR/`."""

    status: str = column(
        "What the member is today. One who is `nonvested` has left, and is due only `contribution_balance`. "
        "One who `died` or was `refunded` is not valued, and needs only ids.",
        key=True,
        isin=(*STATUSES, NONVESTED, *EXITS),
        aliases=("member_status",),
    )
    hire_date: date = column(
        "Actives, in place of `service`: when unbroken service began.", "date", optional=True
    )
    prior_salary: float = column(
        "Actives, in place of `salary`: pay for the year just ended. It is raised by a year.",
        "dollars",
        optional=True,
    )
    hourly_rate: float = column("Actives, in place of `salary`: pay for an hour.", "dollars", optional=True)
    hours: float = column("With an hourly rate: the coming year's hours.", "number", optional=True)
    salary_per: str = column(
        "The period that the row's `salary` is for, where that differs from row to row.",
        optional=True,
        isin=("yearly", "quarterly", "monthly", "semimonthly", "biweekly", "weekly", "hourly"),
    )


class CensusExits(Input, table="census_exits", member_level=True):
    """The extracts' rows for those who died or took a refund. They are reconciled, and not valued."""

    member_id: str = column("The member's id.", key=True)
    employer_id: str = fields.employer_id()
    status: str = column("How the member left.", isin=EXITS)
    count: float = column("How many of the members with this id left. Blank is 1.", "number", optional=True)
