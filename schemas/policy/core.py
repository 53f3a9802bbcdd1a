"""`[plan]`, `[assumptions]` and `[results]`."""

from datetime import date, timedelta

from pydantic import Field

from schemas.policy.base import Day, Rate, Section

FIRST_YEAR, LAST_YEAR = 1900, 2200

PLAN_ID = r"^[A-Za-z0-9][A-Za-z0-9_.-]{0,63}$"


class Identity(Section):
    """Which plan this is, and when it is valued."""

    id: str = Field(pattern=PLAN_ID)
    """The plan's id in the warehouse: letters, digits, `_`, `.` and `-`."""
    name: str
    """The plan's name in reports."""
    year_end: Day = "12-31"
    """The month and day of the valuation date."""
    first_year: int = Field(ge=FIRST_YEAR, le=LAST_YEAR)
    """The first valuation computed. The `opening_*` inputs give the state before it."""

    def valuation_date(self, year: int) -> date:
        return date.fromisoformat(f"{year}-{self.year_end}")

    def coming_year_start(self, year: int) -> date:
        """The first day of the plan year that follows a valuation. A month's first day is in that year."""
        day = self.valuation_date(year)
        return day if day.day == 1 else day + timedelta(days=1)

    def coming_year(self, year: int) -> int:
        """The calendar year in which the plan year that follows a valuation ends."""
        return year if self.year_end == "01-01" else year + 1

    def plan_year(self, ending_in: int) -> tuple[date, date]:
        """The first and last days of the plan year that ends in a calendar year."""
        before = ending_in if self.year_end == "01-01" else ending_in - 1
        return self.coming_year_start(before), self.coming_year_start(before + 1) - timedelta(days=1)


class Assumptions(Section):
    """The economic assumptions."""

    assumed_return: Rate = Field(gt=-1)
    """The rate in force during `first_year`. Later it changes by the rule or by `decisions`."""
    payroll_growth: Rate | None = Field(default=None, gt=-1)
    """Yearly growth of total payroll. Required with `level_percent`, a lag or a delay."""
    inflation: Rate | None = Field(default=None, gt=-1)
    """Price inflation. It replaces a surveyed firm's own."""
    long_term_return: Rate | None = Field(default=None, gt=-1)
    """What assets are expected to earn, where that differs from the discount rate. GASB discounts at it."""


class Results(Section):
    """Who may use the results folder. Without this section, members' data is its owner's alone."""

    group: str = Field(min_length=1)
    """A Unix group, by name or number. Its members can all run the plan, and read members' data."""


class CoreSections(Section):
    plan: Identity
    assumptions: Assumptions
    results: Results | None = None
