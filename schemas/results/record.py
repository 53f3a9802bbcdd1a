"""The history of the runs. No stage computes these: the warehouse draws them from the manifests."""

from datetime import date, datetime

from schemas.table import Event, Result, column


class Runs(Result, table="runs"):
    """Each version of a year's valuation: its status, and where it came from."""

    version: int = column("1, 2, ... within the plan and year.", "count")
    basis: str = column("`estimate` or `final`.", isin=("estimate", "final"))
    adopted: bool = column("Whether this is the version that the Board adopted last.", "flag")
    stale: bool = column(
        "Whether the year before has another current version than this started from, or a stale one.", "flag"
    )
    is_current: bool = column("Whether this is the year's adopted version or, with none, its latest.", "flag")
    plan_name: str = column("The plan's name.")
    valuation_date: date = column("The valuation date.", "date")
    parent_run_id: str = column("The run of the year before that this started from.", optional=True)
    created_at: datetime = column("When the run was recorded, in UTC.", "time")
    code_version: str = column("The release of pensionflow, then a digest of the code that computed the run.")
    adopted_by: str = column("Who adopted this version.", optional=True)
    adopted_on: date = column("The day of the adoption.", "date", optional=True)
    adoption_reason: str = column("Why it was adopted.", optional=True)
    folder: str = column("The run's folder, within the results folder.")
    corrections: str = column("The corrections of earlier results that this code had.", optional=True)
    missed_corrections: str = column(
        "Later corrections that can change its figures, as known when this file was published.", optional=True
    )


class RunSettings(Result, table="run_settings"):
    """The policy that a run used, with amendments and defaults applied."""

    setting: str = column("The dotted key, as in plan.toml.", key=True)
    value: str = column("Its value. A list is written as JSON.")


class RunInputs(Result, table="run_inputs"):
    """The inputs that a run used. Their rows are in the run's folder."""

    input: str = column("The input's name.", key=True)
    fingerprint: str = column("A digest of the rows used. It changes when they do.")
    row_count: int = column("The number of rows used.", "count")


class Study(Event):
    """An event that is meant to be done again, such as a projection.

    The default schema shows only the last of each kind from each current version; `history` has them all.
    """

    @classmethod
    def kind_of_study(cls) -> str:
        """The tables of one kind are recorded together, and replace each other together."""
        return "projection"


class Events(Event, table="events"):
    """Everything that happened to a run after it was recorded."""

    number: int = column("1, 2, ... within the plan and year.", "count")
    views: str = column("The views that hold the event's rows.")
    created_at: datetime = column("When the event was recorded, in UTC.", "time")
    code_version: str = column("The release of pensionflow, then a digest of its code.")
    corrections: str = column("The corrections of earlier results that this code had.", optional=True)


class Adoptions(Event, table="adoptions"):
    """Each time that a version was marked as the Board's. A year's last adoption stands."""

    version: int = column("The version that was adopted.", "count")
    adopted_by: str = column("Who adopted it.")
    adopted_on: date = column("The day of the decision.", "date")
    reason: str = column("Why: the resolution or minute, for example.")
    recorded_at: datetime = column("When the adoption was recorded, in UTC.", "time")
    recorded_by: str = column("The login that recorded it.", optional=True)


class Purges(Event, table="purges"):
    """Each file of member rows that `purge` removed from a version. Its totals stay."""

    file: str = column("The file, within the run's folder.", key=True)
    version: int = column("The version that held it.", "count")
    row_count: int = column("The number of rows that it held.", "count")
    before_year: int = column("The year given as --before.", "year")
    first_open_year: int = column("The first year that can still be valued again.", "year")
    recorded_at: datetime = column("When the purge was recorded, in UTC.", "time")
    recorded_by: str = column("The login that recorded it.", optional=True)


class Closings(Event, table="closings"):
    """Each purge that closed years but removed no version's file, since the next year needs them all."""

    before_year: int = column("The year given as --before.", "year")
    first_open_year: int = column("The first year that can still be valued again.", "year")
    recorded_at: datetime = column("When the purge was recorded, in UTC.", "time")
    recorded_by: str = column("The login that recorded it.", optional=True)


class StudyPurges(Event, table="study_purges"):
    """Each file of member rows that `purge` removed from an experience study. Its findings stay."""

    study_event_id: str = column("The study that held it. See `events`.", key=True)
    file: str = column("The file, within the study's folder.", key=True)
    row_count: int = column("The number of rows that it held.", "count")
    before_year: int = column("The year given as --before.", "year")
    recorded_at: datetime = column("When the purge was recorded, in UTC.", "time")
    recorded_by: str = column("The login that recorded it.", optional=True)
