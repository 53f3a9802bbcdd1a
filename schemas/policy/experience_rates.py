"""`[experience]`: how decrements are measured, and how new rates are proposed."""

from collections.abc import Iterator
from functools import cache
from statistics import NormalDist
from typing import Literal, Self, get_args

from pydantic import Field, model_validator

from schemas.errors import Invalid
from schemas.policy import standard_tables
from schemas.policy.base import Rate, Ratio, Section
from schemas.policy.tables import Mortality, Rates

Decrement = Literal[
    "retiree_mortality",
    "disabled_mortality",
    "survivor_mortality",
    "active_mortality",
    "retirement",
    "termination",
    "disability",
]
DECREMENTS: tuple[Decrement, ...] = get_args(Decrement)
TABLE_KEYS: dict[Decrement, str] = {
    "retiree_mortality": "mortality_retired",
    "disabled_mortality": "mortality_disabled",
    "survivor_mortality": "mortality_beneficiary",
    "active_mortality": "mortality_active",
    "retirement": "retirement",
    "termination": "termination",
    "disability": "disability",
}
"""Each decrement's key in `[tiers.NAME.tables]`."""
CURRENT, BEST, NO_SCALE = "current", "best", "none"


def is_mortality(decrement: str) -> bool:
    return decrement.endswith("_mortality")


class Credibility(Section):
    """How much weight the plan's own experience has. By count, full credibility takes (z / r)² exits."""

    rule: Literal["plain", "irs"] = "plain"
    """With `irs`, mortality follows 26 CFR 1.430(h)(3)-2: fewer than 100 deaths have no credibility, and a
    proposed multiplier is graded to 1 from age 95 to age 110."""
    z: float = Field(default=NormalDist().inv_cdf(0.95), gt=0, le=5)
    """The standard score: 1.645 for a probability of 90%, or 1.96 for 95%."""
    r: Rate = Field(default=0.05, gt=0, le=0.5)
    """Experience is fully credible once it is within this share of the true rate, with that probability."""


class Candidate(Mortality):
    """A table to rank, written as a tier's is. With `base_year` alone, it takes the current table's
    improvement scale, or MP-2020 if that has none.
    """

    def unused_keys(self) -> dict[str, str]:
        return Rates.unused_keys(self)


class DecrementStudy(Section):
    """How one decrement's rates are proposed."""

    method: Literal["auto", "multiple", "graduated", "none"] = "auto"
    """A credibility-weighted `multiple` of a table; Whittaker-Henderson `graduated` rates, weighted against
    that table by credibility; or `none`, which only measures. `auto` keeps a table that fits, and otherwise
    gives a multiple, but graduates retirement, termination and disability if the shape is clearly wrong."""
    table: str = CURRENT
    """The table to start from: `current`, a candidate's name, or `best`, which leaves the current table only
    for one that clearly fits better."""
    scale: str | None = None
    """For mortality, the name of an improvement scale to propose with it, or `none`."""
    weight: Literal["amount", "count"] = "amount"
    """Whether proposals and rankings weight each member by pay or pension, or count each once."""
    by_sex: bool | None = None
    """Whether men and women are treated separately. Default: for mortality, and where their rates differ."""
    aim: Ratio = Field(default=1.0, ge=0.5, le=2)
    """The ratio of actual to expected to aim at. With 1.05, credible rates are set to expect 100 exits for
    every 105 that occurred."""
    graduate_by: Literal["age", "service"] | None = None
    """What graduated rates vary by. Default: service for termination, and otherwise age."""
    smoothing: float | None = Field(default=None, ge=0, le=1e9)
    """Whittaker-Henderson's h. Default: the value that best balances fit against smoothness."""
    differences: Literal[2, 3] | None = None
    """The order of the differences that graduation keeps small. Default: 3 for mortality, and otherwise 2."""
    candidates: dict[str, Candidate] = {}
    """Your own tables to rank, by name, such as a sheet of the SOA's Pub-2016 workbook."""

    def unused_keys(self) -> dict[str, str]:
        unused = dict[str, str]()
        if self.method != "graduated":
            keys = ["graduate_by", *["smoothing", "differences"] * (self.method != "auto")]
            unused |= dict.fromkeys(keys, "`method` is not graduated")
        if self.method == "none":
            unused |= dict.fromkeys(["table", "scale", "aim"], "`method` is none")
        return unused


class RateSettings(Section):
    confidence: Rate = Field(default=0.95, ge=0.5, lt=1)
    """The level of the study's confidence intervals. An assumption within its interval is usually kept."""
    other_exits: Literal["half", "as_valued"] = "half"
    """The exposure of a member who left by another decrement: `half` a year; or `as_valued`, which follows
    the valuation's timing, with none if that decrement acts first and a whole year if it acts later."""
    retirements_before_eligibility: Literal["next_year", "left_out"] = "next_year"
    """Members who became eligible and retired after the moment at which the valuation tests eligibility count
    as retiring in the `next_year`, when it first lets them, or are `left_out` of the study of retirement."""
    credibility: Credibility = Field(default_factory=Credibility)
    """The standard for full credibility."""
    decrements: dict[Decrement, DecrementStudy] = {}
    """Each decrement's own settings, such as `[experience.decrements.termination]`."""
    scales: dict[str, Rates] = {}
    """Your own improvement scales to rank, by name, each written as a table's `improvement` is."""
    standard_tables: bool = True
    """Whether the SOA's Pub-2010 and RP-2014 tables, and its scales, are ranked as well as your own."""

    def study_of(self, decrement: Decrement) -> DecrementStudy:
        return self.decrements.get(decrement) or DecrementStudy()

    def candidates_for(self, decrement: Decrement) -> dict[str, Candidate]:
        standard = _standard_tables(decrement) if self.standard_tables else {}
        return standard | self.study_of(decrement).candidates

    def candidate_scales(self) -> dict[str, Rates]:
        return (_standard_scales() if self.standard_tables else {}) | self.scales

    @property
    def usual_scale(self) -> Rates:
        return _standard_scales()[standard_tables.USUAL_SCALE]

    def named_tables(self) -> Iterator[tuple[str, str, Rates]]:
        """Each table to read: its key under `experience`, the tier's key that it is read as, and itself."""
        for decrement, key in TABLE_KEYS.items():
            for name, table in self.candidates_for(decrement).items():
                place = f"decrements.{decrement}.candidates.{name}"
                yield place, key, table
                scale = table.improvement or (self.usual_scale if table.base_year else None)
                for part, inner in (("improvement", scale), ("floor", table.floor)):
                    if inner:
                        yield f"{place}.{part}", f"{key}.{part}", inner
        for name, scale in self.candidate_scales().items():
            yield f"scales.{name}", "mortality_retired.improvement", scale

    @model_validator(mode="after")
    def _names_tables_that_fit(self) -> Self:
        own = [name for study in self.decrements.values() for name in study.candidates]
        if taken := {CURRENT, BEST, NO_SCALE}.intersection([*own, *self.scales]):
            raise Invalid.of("experience-rates/reserved-name", name=min(taken))
        for decrement, study in self.decrements.items():
            choices = {
                "table": [CURRENT, BEST, *self.candidates_for(decrement)],
                "scale": [NO_SCALE, *self.candidate_scales()],
            }
            for key, names in choices.items():
                if (name := getattr(study, key)) is not None and name not in names:
                    place = f"decrements.{decrement}.{key}"
                    raise Invalid.of("experience-rates/no-such-candidate", key=place, name=name, names=names)
            if is_mortality(decrement) and study.graduate_by == "service":
                raise Invalid.of("experience-rates/mortality-by-service", decrement=decrement)
            improves = study.scale or any(one.base_year or one.floor for one in study.candidates.values())
            if improves and not is_mortality(decrement):
                raise Invalid.of("experience-rates/only-for-mortality", decrement=decrement)
        return self


@cache
def _standard_tables(decrement: str) -> dict[str, Candidate]:
    written = standard_tables.TABLES.get(decrement, {})
    return {name: Candidate.model_validate(keys) for name, keys in written.items()}


@cache
def _standard_scales() -> dict[str, Rates]:
    return {name: Rates.model_validate(keys) for name, keys in standard_tables.SCALES.items()}
