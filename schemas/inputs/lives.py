"""Test lives: a few members, with the last actuary's figures for each."""

from datetime import date

import polars as pl

from schemas import fields
from schemas.inputs.census import STATUSES, Census
from schemas.inputs.uses import only_shown
from schemas.table import RowRule, column

FIGURES = ("present_value_of_benefits", "accrued_liability", "normal_cost", "present_value_of_pay")
CHOOSING = ("employer_id", "status", "tier", "fund")
"""The census columns that can choose among a census member's rows."""
UNUSED = ("rate_group", "floor_benefit", "count")
"""Those that a pasted census row may have, but that one member's value does not depend on."""
OWN_DATA = tuple(name for name in Census.spec().columns if name not in ("member_id", *CHOOSING, *UNUSED))
"""A life with any of these is valued on its own data, and not looked up in the census."""
KINDS = pl.col("benefit_kind").str.to_lowercase().str.extract_all(r"\S+")
"""The kinds of benefit that a row's figures are for. Null is all."""
_LIFE = ("year", "member_id")
_CHOOSES = "For a member of the census, it chooses among the member's rows."


class GivenLives(Census, table="test_lives", member_level=True):
    """A few members, with the last actuary's figures for each. They change no liability of the plan's.

    A life is a member of the census, or has census columns of its own. See [test lives](../test-lives.md).
    """

    member_id: str = column(
        "The member's id in the census, or any name for a life with its own data.", key=True
    )
    employer_id: str = column(f"The employer. {_CHOOSES}", optional=True)
    status: str = column(f"What the member is today. {_CHOOSES}", optional=True, isin=STATUSES)
    tier: str = column(f"The `[tiers.NAME]` section that gives the benefit. {_CHOOSES}", optional=True)
    sex: str = column("For the tables.", optional=True, isin=("M", "F"), aliases=("gender",))
    birth_date: date = column("Date of birth.", "date", optional=True, aliases=("dob", "date_of_birth"))
    fund: str = column(f"The pool of assets. {_CHOOSES}", optional=True)
    year: int = fields.year()
    benefit_kind: str = column(
        "The kind of benefit that the row's figures are for, as in `liabilities_by_benefit`, or several with "
        "spaces between them. Blank is all.",
        key=True,
        optional=True,
    )
    present_value_of_benefits: float = column(
        "The last actuary's value of the future benefits.", "dollars", optional=True, ge=0, aliases=("pvfb",)
    )
    accrued_liability: float = column(
        "The last actuary's accrued liability.", "dollars", optional=True, aliases=("aal",)
    )
    normal_cost: float = column(
        "The last actuary's normal cost, with the member's part.", "dollars", optional=True, ge=0
    )
    present_value_of_pay: float = column(
        "The last actuary's value of future pay.", "dollars", optional=True, ge=0, aliases=("pvfs",)
    )

    @classmethod
    def row_rules(cls) -> list[RowRule]:
        def of_life(name: str) -> pl.Expr:
            return pl.col(name).drop_nulls().first().over(_LIFE)

        is_first = pl.int_range(pl.len()).over(_LIFE) == 0
        is_own = is_first & pl.any_horizontal(of_life(name).is_not_null() for name in OWN_DATA)
        active = of_life("status") == "active"
        needing = dict.fromkeys(("status", "tier", "sex", "birth_date"), is_own)
        needing |= {"service": is_own & active, "salary": is_own & active, "benefit": is_own & ~active}
        by_kind = pl.col("benefit_kind").is_not_null()
        dates = [name for name, declared in Census.spec().columns.items() if declared.unit == "date"]
        return [
            RowRule(pl.all_horizontal(pl.col(FIGURES).is_null()), "member_id", "test-lives/no-figure"),
            RowRule(by_kind & pl.col(FIGURES[3]).is_not_null(), FIGURES[3], "test-lives/pay-by-benefit"),
            *(
                RowRule(pl.col(name) != of_life(name), name, "test-lives/rows-differ")
                for name in (*CHOOSING, *OWN_DATA)
            ),
            *(
                RowRule(needs & of_life(name).is_null(), name, "test-lives/own-data-blank")
                for name, needs in needing.items()
            ),
            # The reader marks the dates whose years had two digits, if there are any.
            *(
                RowRule(
                    pl.any_horizontal(False, pl.col(f"^{name}_short$")), name, "test-lives/two-digit-year"
                )
                for name in dates
            ),
        ]


only_shown(GivenLives, *UNUSED)
