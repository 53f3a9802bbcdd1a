"""What the proposals would cost: the plan, each employer, and the annuitants' dividend."""

from collections.abc import Iterator
from typing import Any

import polars as pl

from schemas.formats import counted
from schemas.inputs.employers import Employers
from schemas.results.experience_proposals import (
    CURRENT,
    TOGETHER,
    ExperienceCosts,
    ExperienceDividendCosts,
    ExperienceEmployerCosts,
    ExperienceGroupCosts,
)
from warehouse.report import charts
from warehouse.report.assumption_words import ASSUMPTION, named
from warehouse.report.comparisons import difference, signed
from warehouse.report.exhibit import SPAN, Columns, Exhibit, Grid, listing, page_only
from warehouse.report.figures import FEW
from warehouse.report.forms import (
    ADJUSTMENT,
    MONEY,
    MONEY_CHANGE,
    RATE,
    RATE_CHANGE,
    RATIO,
    RATIO_CHANGE,
    TEXT,
    Form,
    worded,
)
from warehouse.report.study.recorded import RecordedStudy

_IS_STEP = ~pl.col("assumption").is_in([CURRENT, TOGETHER])
_HAS_ACTIVES = (pl.col("normal_cost") != 0).any()
_MOVE = pl.col("contribution_rate_change")
_MOVERS, _MOST_LISTED = 5, 25
_ORDER = (
    "Each proposal is priced on the same census, on top of those above it. In another order the parts would "
    "differ a little, and the total would not."
)


def step(study: RecordedStudy, assumption: str) -> dict[str, Any]:
    """Every figure is None if there is no such step."""
    rows = study[ExperienceCosts].filter(assumption=assumption)
    return next(rows.iter_rows(named=True), dict.fromkeys(rows.columns))


def _moves(subject: str, now: float | None, after: float | None, form: Form, unit: str = "") -> str:
    if now is None or after is None:
        return ""
    if not (change := difference(after, now, form)):
        return f"{subject} would stay at {form(after)}{unit}."
    return f"{subject} would {'rise' if change > 0 else 'fall'} from {form(now)} to {form(after)}{unit}."


def in_sentences(study: RecordedStudy) -> list[str]:
    now, after = step(study, CURRENT), step(study, TOGETHER)
    if after["step"] is None:
        return []
    moves = signed(after["accrued_liability_change"], "add {} to", "take {} from", "not change")
    groups = study[ExperienceGroupCosts].filter(step=0)["contribution_rate"].count()
    rate = "The average employer rate" if groups > 1 else "The employer rate"
    billed = _moves(rate, now["contribution_rate"], after["contribution_rate"], RATE, " of pay")
    is_apart = after["adc_rate"] is not None and RATE(after["adc_rate"]) != RATE(after["contribution_rate"])
    return [
        f"Adopting every proposal would {moves} the accrued liability.",
        _moves("The funded ratio", now["funded_ratio"], after["funded_ratio"], RATIO),
        billed or _moves("Contributions", now["contribution_amount"], after["contribution_amount"], MONEY),
        _moves("The actuarially determined rate", now["adc_rate"], after["adc_rate"], RATE) * is_apart,
    ]


def _unless_billed(name: str, billed: str) -> pl.Expr:
    """The ADC's column is left out where it would only repeat the rate billed."""
    differs = ((pl.col("adc_rate") - pl.col("contribution_rate")).abs() >= 5e-5).fill_null(True)
    return pl.when(differs.any() | pl.col(billed).is_null().all()).then(name)


def _with_total(title: str, steps: pl.DataFrame, columns: Columns, note: str = "") -> Grid:
    """The last of the steps is that of all the proposals."""
    total = steps.select(**{name: source for name, (source, _) in columns.items()}).row(-1, named=True)
    return listing(title, steps.head(-1), columns, total=total, note=note)


def changes(study: RecordedStudy) -> list[Grid]:
    """What each assumption adds."""
    rows = study[ExperienceCosts].sort("step")
    if TOGETHER not in rows["assumption"]:
        return []
    columns: Columns = {
        "Assumption": (ASSUMPTION, TEXT),
        "Accrued liability": ("accrued_liability_change", MONEY_CHANGE),
        "Normal cost": (pl.when(_HAS_ACTIVES).then("normal_cost_change"), MONEY_CHANGE),
        "Funded ratio": ("funded_ratio_change", RATIO_CHANGE),
        "ADC rate": (_unless_billed("adc_rate_change", "contribution_rate"), RATE_CHANGE),
        "Employer rate": ("contribution_rate_change", RATE_CHANGE),
        "Contributions": ("contribution_amount_change", MONEY_CHANGE),
    }
    note = f"{_ORDER} Changes in a ratio or a rate are in percentage points."
    return [_with_total("What each proposal adds", rows.filter(pl.col("step") > 0), columns, note)]


def by_assumption(study: RecordedStudy) -> Iterator[Exhibit]:
    if not (sentences := in_sentences(study)):
        return
    rows, now = (
        study[ExperienceCosts].filter(pl.col("assumption") != TOGETHER).sort("step"),
        step(study, CURRENT),
    )
    levels: Columns = {
        "After the change in": (ASSUMPTION, TEXT),
        "Accrued liability": ("accrued_liability", MONEY),
        "Unfunded liability": ("unfunded_liability", MONEY),
        "Normal cost": (pl.when(_HAS_ACTIVES).then("normal_cost"), MONEY),
        "Normal cost rate": ("total_normal_cost_rate", RATE),
        "Funded ratio": ("funded_ratio", RATIO),
        "ADC rate": (_unless_billed("adc_rate", "contribution_rate"), RATE),
        "Employer rate": ("contribution_rate", RATE),
    }
    steps = rows.filter(_IS_STEP).select(ASSUMPTION, "accrued_liability_change").rows()
    yield Exhibit(
        "Cost, by assumption",
        sentences,
        *charts.waterfall(
            "The accrued liability, from the current assumptions to the proposed",
            (named(CURRENT), now["accrued_liability"]),
            steps,
            "Proposed assumptions",
            MONEY,
        ),
        listing("The valuation after each step", rows, levels),
        note=f"{_ORDER} The normal cost includes the members' part. The unfunded liability is the UAAL, and "
        "the ADC is the actuarially determined contribution.",
    )


def _before_and_after(rows: pl.DataFrame, keys: list[str], *names: str) -> pl.DataFrame:
    now = rows.filter(assumption=CURRENT).select(*keys, pl.col(names).name.prefix("current_"))
    return rows.filter(assumption=TOGETHER).join(now, on=keys, how="left").sort(keys)


def _employers(study: RecordedStudy) -> pl.DataFrame:
    """With `name`. An employer in several rate groups has a row for each."""
    rows = _before_and_after(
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
    groups = _before_and_after(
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
        f"ADC rate{SPAN}Current": (_unless_billed("current_adc_rate", "contribution_rate"), RATE),
        f"ADC rate{SPAN}Proposed": (_unless_billed("adc_rate", "contribution_rate"), RATE),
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
    steps = study[ExperienceEmployerCosts].filter(_IS_STEP).sort("step")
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


def dividends(study: RecordedStudy) -> list[tuple[str, float, float]]:
    """Each fund's name, and its current and proposed dividend."""
    funds = _before_and_after(study[ExperienceDividendCosts], ["fund"], "adjustment")
    return [
        (worded(fund), now, after)
        for fund, now, after in funds["fund", "current_adjustment", "adjustment"].rows()
    ]


def dividends_in_words(study: RecordedStudy) -> list[str]:
    return [
        _moves(f"The {fund} fund's dividend", now, after, ADJUSTMENT) for fund, now, after in dividends(study)
    ]


def dividend(study: RecordedStudy) -> Iterator[Exhibit]:
    if not (sentences := dividends_in_words(study)):
        return
    rows = study[ExperienceDividendCosts].sort("fund", "step")
    columns: Columns = {
        "After the change in": (ASSUMPTION, TEXT),
        "Reserve": ("reserve", MONEY),
        "Change in the reserve": (pl.when(pl.col("step") > 0).then("reserve_change"), MONEY_CHANGE),
        "Balance over reserve": ("ratio", RATE),
        "Dividend": ("adjustment", ADJUSTMENT),
        "Change in the dividend": (pl.when(pl.col("step") > 0).then("adjustment_change"), RATE_CHANGE),
    }
    yield Exhibit(
        "Effect on the dividend",
        sentences,
        *(
            _with_total(f"The {worded(str(fund))} fund", steps, columns)
            for (fund,), steps in rows.partition_by("fund", as_dict=True).items()
        ),
        note="The fund's balance stays as valued, so a larger reserve leaves less for a dividend, which "
        "is shown after the plan's threshold and rounding.",
    )
