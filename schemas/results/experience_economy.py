"""An experience study of pay, inflation, COLAs, the investment return and dependents."""

from typing import Any

from schemas.results.experience_study import ExperienceEvent
from schemas.table import column

PAY_GROUPINGS = ("all", "service", "age", "sex", "tier", "year")


def _tiers(**options: Any) -> Any:
    return column(
        "The tiers that share the assumption, and are studied together, with commas between them.",
        key=True,
        **options,
    )


class ExperiencePay(ExperienceEvent, table="experience_pay"):
    """The pay increases of those who were active in two censuses in a row. No band is a small one."""

    tiers: str = _tiers()
    grouping: str = column("What the rows go by.", key=True, isin=PAY_GROUPINGS)
    band: str = column("The service, ages, sex, tiers or years in the row, as a label.", key=True)
    weight: str = column("`amount` weights each increase by pay.", key=True, isin=("count", "amount"))
    band_from: int = column("The first service, age or year in the band.", "number", optional=True)
    band_to: int = column("The last.", "number", optional=True)
    member_years: float = column("The members in it, added over the years.", "number")
    actual: float = column("Their mean increase.", "rate")
    low: float = column("The low end of its confidence interval, for these years.", "rate", blank=True)
    high: float = column("The high end.", "rate", blank=True)
    assumed: float = column("Their mean increase on the current assumption.", "rate")
    proposed: float = column("The same on the proposed one. Null with no proposal.", "rate", optional=True)
    actual_to_expected: float = column("`actual` over `assumed`.", "ratio", optional=True)
    actual_merit: float = column(
        "`actual` less the increase of long-service members in the same years.", "rate", optional=True
    )
    merit_low: float = column("The low end of its confidence interval.", "rate", optional=True)
    merit_high: float = column("The high end.", "rate", optional=True)
    assumed_merit: float = column("The same on the current assumption.", "rate", optional=True)
    proposed_merit: float = column("The same on the proposed one.", "rate", optional=True)


class ExperienceSeries(ExperienceEvent, table="experience_series"):
    """Each year's inflation, general pay increase, payroll growth, COLA and investment return."""

    assumption: str = column("The assumption.", key=True)
    measure: str = column("A stable code for what is measured.", key=True)
    tiers: str = _tiers(optional=True)
    exposure_year: int = column("The year that ends at this year's valuation date.", "year", key=True)
    label: str = column("What is measured, in words.")
    actual: float = column("The year's rate.", "rate")
    assumed: float = column(
        "The current assumption. For a return, the one in force during the year.", "rate", optional=True
    )
    source: str = column("Who published a return from before `first_year`.", optional=True)


class ExperienceFigures(ExperienceEvent, table="experience_figures"):
    """The figures on which the study judges each assumption that is not a decrement."""

    line: int = column("The order of the figures.", "count", key=True)
    assumption: str = column("The assumption.")
    measure: str = column("A stable code for what is measured.")
    tiers: str = column("The tiers that are studied together. Null for the whole plan.", optional=True)
    sex: str = column("The members' sex. Null for both.", optional=True, isin=("M", "F"))
    years: int = column("The years that a mean or a forecast covers.", "years", optional=True)
    label: str = column("What is measured, in words, with the sex and the years.")
    unit: str = column("That of the five figures that follow.", isin=("rate", "years"))
    actual: float = column(
        "What was observed or is forecast. Null where nothing was.", "number", optional=True
    )
    low: float = column(
        "The low end of its confidence interval; or the lowest of the survey's firms.",
        "number",
        optional=True,
    )
    high: float = column("The high end, or the highest firm.", "number", optional=True)
    assumed: float = column("The current assumption.", "number", optional=True)
    proposed: float = column("The proposed one. Null where no change is proposed.", "number", optional=True)
    member_years: float = column("The members that it rests on, over the years.", "number", optional=True)
