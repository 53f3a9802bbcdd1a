"""The members' rows on which an experience study rests."""

from schemas.results.experience_study import ExperienceEvent
from schemas.results.exposures import ExposureColumns
from schemas.table import column


class ExperienceExposures(ExposureColumns, ExperienceEvent, table="experience_exposures", member_level=True):
    """`member_exposures` for each year of a study, with the rates of its base valuation.

    The members whom its settings leave out are here too. A year that is left out for every assumption is not.
    """

    exposure_year: int = column("The year that ends at this year's valuation date.", "year")
    assumed_cola: float = column("The COLA assumed, as a share of the pension.", "ratio", optional=True)
    cola_base: float = column("The share of the pension that got the tier's COLA.", "ratio", optional=True)
    set_aside: str = column(
        "Why a pension's increase says nothing about its COLA.",
        optional=True,
        isin=("dividend", "no_original", "popped_up"),
    )
    has_survivor: bool = column("New retirees: whether the pension has a survivor.", "flag", optional=True)
    option: int = column(
        "New retirees: the tier's option elected, from 1; 0 for the normal form, and -1 for any other.",
        "number",
        optional=True,
    )
    survivor_older_by: float = column(
        "New retirees: the age of a survivor who is not of their own sex, less their own.",
        "years",
        optional=True,
    )
