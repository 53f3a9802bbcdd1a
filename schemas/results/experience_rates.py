"""What an experience study finds of mortality, retirement, termination and disability.

No figure here rests on the exits of fewer than `FEWEST` people.
"""

from typing import Any

from schemas.policy.experience_rates import DECREMENTS
from schemas.results.experience_study import ExperienceEvent
from schemas.table import Unit, column

BOTH_SEXES = "both"


def _decrement() -> Any:
    return column("The decrement.", key=True, isin=DECREMENTS)


def _group() -> Any:
    return column(
        "The tiers that share one table, followed by which table where they have several.", key=True
    )


def _sex() -> Any:
    return column("`M`, `F`, or `both` where they are pooled.", key=True, isin=("M", "F", BOTH_SEXES))


def _weight(key: bool = True) -> Any:
    return column("`count`, or `amount` of pay or pension.", key=key, isin=("count", "amount"))


def _figure(description: str, unit: Unit = "ratio") -> Any:
    return column(description, unit, blank=True)


_EXPOSURE = "Member-years, or dollars times years. One who left by another decrement has part of a year."
_ACTUAL = "Those who left by this decrement, or their dollars."
_EXPECTED = "The exposure times the current rates, at each year's improvement."
_EXITS = "The members who left by this decrement."
_RATIO = "Actual over expected. Null where none are expected."
_LOW = "The lower end of that ratio's confidence interval."
_HIGH = "The upper end of that interval."
_FULL = "The exits that full credibility takes."
_CREDIBILITY = "The square root of the exits over those that full credibility takes, up to 1."
_MULTIPLIER = "Credibility times actual to expected, plus 1 less credibility."
_WITHHELD = "True where figures are blank because they would show the data of a few members."


class ExperienceSummary(ExperienceEvent, table="experience_summary"):
    """Actual to expected exits for each decrement, tier and sex, by count and by amount."""

    decrement: str = _decrement()
    tier: str = column("The tier.", key=True)
    sex: str = column("The sex.", key=True, isin=("M", "F"))
    weight: str = _weight()
    exposure: float = _figure(_EXPOSURE, "number")
    actual: float = _figure(_ACTUAL, "number")
    expected: float = _figure(_EXPECTED, "number")
    actual_to_expected: float = _figure(_RATIO)
    credibility: float = _figure(_CREDIBILITY)
    multiplier: float = _figure(_MULTIPLIER)
    actual_to_expected_low: float = _figure(_LOW)
    actual_to_expected_high: float = _figure(_HIGH)
    exits: float = _figure(_EXITS, "number")
    full_credibility_exits: float = _figure(_FULL, "number")
    proposed_actual_to_expected: float = _figure("Actual over what the proposed rates expect.")
    withheld: bool = column(_WITHHELD, "flag")


class ExperienceRates(ExperienceEvent, table="experience_rates"):
    """Actual, current and proposed rates by age, service and year, and in total.

    Bands with few exits are joined. Where no change is proposed, the proposed rates are the current ones.
    """

    decrement: str = _decrement()
    study_group: str = _group()
    sex: str = _sex()
    weight: str = _weight()
    axis: str = column("What the bands are of.", key=True, isin=("total", "age", "service", "year"))
    band_from: int = column("The band's first value. Null in a total.", "number", key=True, optional=True)
    band_to: int = column("Its last value.", "number", optional=True)
    exposure: float = _figure(_EXPOSURE, "number")
    exits: float = _figure(_EXITS, "number")
    actual: float = _figure(_ACTUAL, "number")
    expected: float = _figure(_EXPECTED, "number")
    expected_proposed: float = _figure("The exposure times the proposed rates.", "number")
    actual_rate: float = _figure("Actual over exposure.")
    actual_rate_low: float = _figure("The lower end of that rate's confidence interval.")
    actual_rate_high: float = _figure(_HIGH)
    current_rate: float = _figure("Expected over exposure.")
    proposed_rate: float = _figure("What the proposed rates expect, over exposure.")
    actual_to_expected: float = _figure(_RATIO)
    actual_to_expected_low: float = _figure(_LOW)
    actual_to_expected_high: float = _figure(_HIGH)
    proposed_actual_to_expected: float = _figure("Actual over what the proposed rates expect.")
    full_credibility_exits: float = _figure(_FULL, "number")
    credibility: float = _figure(_CREDIBILITY)
    multiplier: float = _figure(_MULTIPLIER)
    withheld: bool = column(_WITHHELD, "flag")


class ExperienceConclusions(ExperienceEvent, table="experience_conclusions"):
    """What is proposed for each table of each decrement, and why."""

    decrement: str = _decrement()
    study_group: str = _group()
    sex: str = _sex()
    weight: str = _weight(key=False)
    confidence: float = column("The level of the confidence intervals.", "rate")
    aim: float = column("The ratio of actual to expected that is aimed at.", "ratio")
    method: str = column("How rates are proposed, or `keep`.", isin=("multiple", "graduated", "keep"))
    base_table: str = column("The table that they start from. Null with no change.", blank=True)
    table_multiplier: float = _figure("For a multiple, what that table is multiplied by.")
    smoothing: float = _figure("For graduated rates, Whittaker-Henderson's h.", "number")
    code: str = column("A stable code for the conclusion.")
    conclusion: str = column("The conclusion, in words.")


class ExperienceCandidates(ExperienceEvent, table="experience_candidates"):
    """Candidate tables and improvement scales, ranked by how well their shape fits once each is scaled."""

    decrement: str = _decrement()
    study_group: str = _group()
    sex: str = _sex()
    kind: str = column("`table`, or improvement `scale`.", key=True, isin=("table", "scale"))
    candidate: str = column("Its name. The current one is `current`.", key=True)
    rank: int = column("Its rank within the group, over both sexes. The best is 1.", "count")
    weight: str = _weight(key=False)
    actual_to_expected: float = _figure("Actual over what the candidate expects, before it is scaled.")
    multiplier: float = _figure(_MULTIPLIER)
    deviance_from_best: float = column(
        "Twice the log-likelihood by which it falls short of the best, over both sexes.", "number"
    )
    fits_as_well: bool = column("True if the data cannot tell it from the best.", "flag")
