"""What was found in the year's data."""

from schemas import fields
from schemas.inputs.admission import PartsOfFiles
from schemas.inputs.census import EXITS, NONVESTED, STATUSES
from schemas.table import Result, column

WHOLE_PLAN = "plan"
FINDINGS = {
    "vanished": "in last year's census but not in this one",
    "birth_date": "with a changed birth date",
    "sex": "with a changed sex",
    "pay": "with a jump in pay",
    "service": "with a jump or fall in service",
    "benefit": "with a jump in pension",
    "new_pension": "drawing a pension with no record last year",
}


class GateResults(Result, table="gate_results"):
    """Each test of whether the year's data is plausible. A block that is not waived records no run."""

    gate: str = column("What was tested: a built-in gate, or one of the staff's own.", key=True)
    level: str = column(
        "What the subject is.",
        key=True,
        isin=("plan", "employer", "fund", "rate_group", "firm", "asset_class"),
    )
    subject: str = column("Its id, or `plan`.", key=True)
    last_year: float = column("Last year's figure.", "number", optional=True)
    this_year: float = column("This year's figure, if it is one number.", "number", optional=True)
    lowest: float = column("The lowest figure that passes.", "number", optional=True)
    highest: float = column("The highest figure that passes.", "number", optional=True)
    outcome: str = column("`passed`, `warned` or `waived`.", isin=("passed", "warned", "waived"))
    finding: str = column("For one that did not pass: what was found, in plain words.", optional=True)
    waiver_reason: str = column("Why it was waived.", optional=True)
    waived_by: str = column("Who waived it.", optional=True)


class ExpectationResults(Result, table="expectations"):
    """Each expectation that Great Expectations tested. `gate_results` has its findings by subject."""

    suite: str = column("The figures that it tested.", key=True)
    gate: str = column("The gate that it is.", key=True)
    expectation: str = column("Its type.")
    expected: str = column("What it expects, in words.")
    observed: str = column("What was found, in words.")
    blocks: bool = column("Whether a failure that is not waived stops the run.", "flag")
    outcome: str = column("`passed`, `warned` or `waived`.", isin=("passed", "warned", "waived"))


class ExpectationSuites(Result, table="expectation_suites"):
    """Each suite of expectations and its validation, in Great Expectations' own JSON."""

    suite: str = column("Its name: the figures that it tested.", key=True)
    row_count: int = column("The rows of figures.", "count")
    definition: str = column("The `ExpectationSuite`.")
    validation: str = column("The `ExpectationSuiteValidationResult`.")


class MemberReconciliation(Result, table="member_reconciliation"):
    """Members by their status last year and this. One with several employers counts at each."""

    status_before: str = column(
        "Last year's status; `new`; or `transferred` from another employer.",
        key=True,
        isin=(*STATUSES, NONVESTED, "new", "transferred"),
    )
    status_after: str = column(
        "This year's status; `died`; `refunded`; `gone` otherwise; or `transferred` to another employer.",
        key=True,
        isin=(*STATUSES, NONVESTED, *EXITS, "gone", "transferred"),
    )
    members: int = column("`headcount`, to the nearest whole number.", "count")
    headcount: float = column(
        "The number of members. Where the census's counts are not whole, add this up and not `members`. "
        "Releases 0.1 and 0.2 did not record it.",
        "number",
        optional=True,
    )


class MemberFindings(Result, table="member_findings", member_level=True):
    """Each member whose record does not follow from last year's."""

    employer_id: str = fields.employer_id()
    member_id: str = column("The member's id.", key=True)
    finding: str = column("What changed.", key=True, isin=tuple(FINDINGS))
    last_year: str = column("Last year's value.", optional=True)
    this_year: str = column("This year's value.", optional=True)
    count: float = column("How many of the members with this id it concerns.", "number", default=1.0)


class FindingCounts(Result, table="finding_counts"):
    """How many of each employer's members have a record that does not follow from last year's."""

    employer_id: str = fields.employer_id()
    finding: str = column("What changed.", key=True, isin=tuple(FINDINGS))
    members: int = column("The number of members.", "count")


class CarriedForward(Result, table="carried_forward"):
    """The employers that were valued on an earlier census, because this year's was bad or missing."""

    employer_id: str = fields.employer_id()
    census_year: int = column("The last year for which its own extract was used.", "year")
    members: int = column("The rows that were carried forward, each with its `count`.", "count")
    reason: str = column("Why this year's extract was not used.")


class FileAccounts(PartsOfFiles, Result, table="file_accounts"):
    """What became of every sheet, row, column, title and note of the files, as they were for this run."""
