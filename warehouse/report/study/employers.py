"""What the proposals would do to each employer's rate."""

from collections.abc import Iterator

import polars as pl

from schemas.formats import counted
from schemas.inputs.employers import Employers
from schemas.results.experience_proposals import (
    TOGETHER,
    ExperienceEmployerCosts,
    ExperienceGroupCosts,
)
from warehouse.report import charts
from warehouse.report.assumption_words import named
from warehouse.report.exhibit import SPAN, Columns, Exhibit, listing, page_only
from warehouse.report.figures import FEW
from warehouse.report.forms import (
    RATE,
    RATE_CHANGE,
    RATIO,
    TEXT,
)
from warehouse.report.study.costs import IS_STEP, before_and_after, step, unless_billed
from warehouse.report.study.recorded import RecordedStudy

_MOVE = pl.col("contribution_rate_change")
_MOVERS, _MOST_LISTED = 5, 25


def _employers(study: RecordedStudy) -> pl.DataFrame:
    """With `name`. An employer in several rate groups has a row for each."""
    rows = before_and_after(
        study[ExperienceEmployerCosts], ["employer_id", "rate_group"], "contribution_rate"
    )
    names = study.base[Employers].drop_nulls("name").unique("employer_id", keep="first")
    rows = rows.join(names.select("employer_id", "name"), on="employer_id", how="left", maintain_order="left")
    return rows.with_columns(name=pl.coalesce("name", "employer_id"))


def spread(study: RecordedStudy) -> str:
    moves = _employers(study)["contribution_rate_change"].drop_nulls().sort()
    if moves.len() < 2 or RATE(moves[0]) == RATE(moves[-1]):
        return ""
    low, high = (RATE_CHANGE(move).removesuffix("%") for move in (moves[0], moves[-1]))
    return f"The changes in employers' own rates range from {low} to {high} percentage points."


def by_employer(study: RecordedStudy) -> Iterator[Exhibit]:
    """In rates alone, since a small employer's dollars are a few members'."""
    rows = _employers(study)
    groups = before_and_after(
        study[ExperienceGroupCosts], ["rate_group"], "contribution_rate", "adc_rate", "funded_ratio"
    )
    if rows.height < 2 and groups.height < 2:
        return
    rates: Columns = {
        f"Employer rate{SPAN}Current": ("current_contribution_rate", RATE),
        f"Employer rate{SPAN}Proposed": ("contribution_rate", RATE),
        f"Employer rate{SPAN}Change": ("contribution_rate_change", RATE_CHANGE),
    }
    differs = (pl.col("employer_id") != pl.col("rate_group")).any()
    of_employers: Columns = {
        "Employer": ("name", TEXT),
        "Id": (pl.when((pl.col("name") != pl.col("employer_id")).any()).then("employer_id"), TEXT),
        "Rate group": (pl.when(differs).then("rate_group"), TEXT),
        **rates,
    }
    of_groups: Columns = {
        "Rate group": ("name", TEXT),
        f"Funded ratio{SPAN}Current": ("current_funded_ratio", RATIO),
        f"Funded ratio{SPAN}Proposed": ("funded_ratio", RATIO),
        f"ADC rate{SPAN}Current": (unless_billed("current_adc_rate"), RATE),
        f"ADC rate{SPAN}Proposed": (unless_billed("adc_rate"), RATE),
        **rates,
    }
    rated = rows.drop_nulls("contribution_rate_change").sort(_MOVE, descending=True, maintain_order=True)
    moves, blocks = rated["contribution_rate_change"].to_list(), []
    up, down = sum(move >= 5e-5 for move in moves), sum(move <= -5e-5 for move in moves)
    is_varied = rows.height > _MOST_LISTED and bool(spread(study))
    if is_varied:
        ends = pl.concat([rated.head(_MOVERS), rated.tail(_MOVERS)])
        blocks.append(listing("The two ends of the range", ends, of_employers))
    elif 1 < rows.height <= _MOST_LISTED:
        blocks.append(page_only(listing("Each employer's rate", rows, of_employers)))
    average = step(study, TOGETHER)["contribution_rate_change"]
    steps = study[ExperienceEmployerCosts].filter(IS_STEP).sort("step")
    each = steps.pivot("assumption", index=["employer_id", "rate_group"], values="contribution_rate_change")
    parts: Columns = {
        named(name): (name, RATE_CHANGE) for name in steps["assumption"].unique(maintain_order=True)
    }
    detailed = rows.join(each, on=["employer_id", "rate_group"], how="left", maintain_order="left")
    unrated = rows.height - len(moves)
    yield Exhibit(
        "Cost, by employer",
        [
            f"Of {counted(len(moves), 'employer rate')}, {up:,} would rise and {down:,} would fall."
            if up or down
            else "No employer's rate would change in this valuation." * bool(moves),
            spread(study),
            f"For {counted(unrated, 'employer')}, the contribution is not set as a rate of pay."
            * bool(unrated),
            "The workbook has every employer, with what each assumption adds to its rate.",
        ],
        *(
            charts.histogram(
                "Employers, by the change in their rate",
                moves,
                RATE_CHANGE,
                "Employers",
                ("Average", average),
            )
            if is_varied and average is not None
            else []
        ),
        *blocks,
        listing("Each rate group", study.base.named(groups), of_groups, shown=FEW * (groups.height <= FEW)),
        listing(
            "Each employer's change, by assumption",
            detailed,
            {**of_employers, **parts},
            shown=0,
        ),
        note="Rates are shares of pay, and changes are in percentage points.",
    )
