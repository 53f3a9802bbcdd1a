"""An experience study, recorded beside the valuation whose assumptions it tests."""

from datetime import date

from schemas.results.record import Study
from schemas.table import column


class ExperienceEvent(Study):
    """A table of an experience study."""

    @classmethod
    def kind_of_study(cls) -> str:
        return "experience"


class ExperienceStudies(ExperienceEvent, table="experience_studies"):
    """Each experience study: its base valuation, its period and its settings."""

    plan_name: str = column("The plan's name.")
    valuation_date: date = column("The base valuation's date. Its assumptions are the current ones.", "date")
    base_version: int = column("The base valuation's version.", "count")
    from_year: int = column("The first year studied from censuses.", "year")
    to_year: int = column("The last such year.", "year")
    member_years: float = column("The members followed, added over those years.", "number")
    settings: str = column("JSON: `[experience]` as it was applied, with the command's flags and defaults.")
    first_census_year: int = column("The earliest census of which `experience_exposures` has rows.", "year")


class ExperiencePeriods(ExperienceEvent, table="experience_periods"):
    """Each year in the period of each assumption that is studied from censuses."""

    assumption: str = column("The assumption.", key=True)
    exposure_year: int = column("The year that ends at this year's valuation date.", "year", key=True)
    studied: bool = column("False if the year was left out. `experience_exclusions` says why.", "flag")


class ExperienceExclusions(ExperienceEvent, table="experience_exclusions"):
    """What a study left out, and its size. A member is counted under the first reason that applies."""

    reason: str = column("A stable code for the reason.", key=True)
    assumption: str = column("Null where it applies to every assumption.", key=True, optional=True)
    exposure_year: int = column("The year.", "year", key=True)
    description: str = column("What was left out, in words.")
    member_years: float = column("The members left out. Null where no census tells.", "number", optional=True)


class ExperienceNotes(ExperienceEvent, table="experience_notes"):
    """What a study found, assumed or could not do. Show these beside its figures."""

    line: int = column("The order of the notes.", "count", key=True)
    level: str = column("`warning` or `note`.", isin=("warning", "note"))
    assumption: str = column("The assumption that it is about. Null for the whole study.", optional=True)
    message: str = column("The note, in plain words.")
    code: str = column("Its stable code.")
    parameters: str = column("JSON: the figures and names in its message.")


class ExperienceInputs(ExperienceEvent, table="experience_inputs"):
    """What a study read, besides its base valuation."""

    input: str = column("The input's name, with a census's year.", key=True)
    fingerprint: str = column("A digest of the rows used. It changes when they do.")
    row_count: int = column("The number of rows used.", "count")
    from_run_id: str = column("The run that a census was taken from. Null for a file.", optional=True)


class ExperienceYears(ExperienceEvent, table="experience_years"):
    """The members who were followed through each year, whether or not an assumption leaves that year out."""

    exposure_year: int = column("The year that ends at this year's valuation date.", "year", key=True)
    actives: float = column("The actives at its start.", "number")
    annuitants: float = column("The retirees, disabled members and beneficiaries at its start.", "number")
    members: float = column("All members at its start, deferred members included.", "number")


class ExperienceFindings(ExperienceEvent, table="experience_findings"):
    """What the study found for each assumption, or what it would need."""

    assumption: str = column("The assumption.", key=True)
    status: str = column(
        "`change` if one is proposed, `keep` if none is, or `not_studied` if the inputs cannot show it.",
        isin=("change", "keep", "not_studied"),
    )
    summary: str = column("What was found, or what is needed, in a sentence or two.")
    from_year: int = column("The first year studied.", "year", optional=True)
    to_year: int = column("The last year studied.", "year", optional=True)
