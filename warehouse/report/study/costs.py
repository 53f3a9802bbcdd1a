"""What the proposals would cost the plan, and do to the annuitants' dividend."""

from collections.abc import Iterator
from typing import Any

import polars as pl

from schemas.results.experience_proposals import (
    CURRENT,
    TOGETHER,
    ExperienceCosts,
    ExperienceDividendCosts,
    ExperienceGroupCosts,
    ExperienceProposals,
)
from warehouse.report import charts
from warehouse.report.assumption_words import ASSUMPTION, in_a_sentence, in_order, named
from warehouse.report.comparisons import difference, is_nothing, signed
from warehouse.report.exhibit import Columns, Exhibit, Grid, listing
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

IS_STEP = ~pl.col("assumption").is_in([CURRENT, TOGETHER])
_HAS_ACTIVES = (pl.col("normal_cost") != 0).any()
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


def is_held(study: RecordedStudy) -> bool:
    """Whether the rate billed hides the cost."""
    billed, adc = (step(study, TOGETHER)[f"{name}_rate_change"] for name in ("contribution", "adc"))
    return billed is not None and is_nothing(billed, RATE) and not is_nothing(adc, RATE)


def _without_step(study: RecordedStudy, rows: pl.DataFrame) -> pl.Series:
    lacking = rows.join(study[ExperienceCosts], on="assumption", how="anti")
    return in_order(lacking)["assumption"].unique(maintain_order=True)


def _order(study: RecordedStudy) -> str:
    """An assumption that only follows another, as pay follows inflation, has no proposal of its own."""
    changed = study.findings.filter(status="change")
    following = _without_step(study, changed.join(study[ExperienceProposals], on="assumption", how="anti"))
    if following.is_empty():
        return _ORDER
    return f"{_ORDER} The change in {in_a_sentence(following)} is priced with the proposal that causes it."


def in_sentences(study: RecordedStudy) -> list[str]:
    now, after = step(study, CURRENT), step(study, TOGETHER)
    if after["step"] is None:
        return []
    moves = signed(after["accrued_liability_change"], "add {} to", "take {} from", "not change")
    groups = study[ExperienceGroupCosts].filter(step=0)["contribution_rate"].count()
    rate = "The average employer rate" if groups > 1 else "The employer rate"
    billed = _moves(rate, now["contribution_rate"], after["contribution_rate"], RATE, " of pay")
    is_apart = after["adc_rate"] is not None and RATE(after["adc_rate"]) != RATE(after["contribution_rate"])
    unpriced = _without_step(study, study[ExperienceProposals])
    which = f"every proposal but {in_a_sentence(unpriced)}" if unpriced.len() else "every proposal"
    return [
        f"Adopting {which} would {moves} the accrued liability.",
        _moves("The funded ratio", now["funded_ratio"], after["funded_ratio"], RATIO),
        billed or _moves("Contributions", now["contribution_amount"], after["contribution_amount"], MONEY),
        _moves("The actuarially determined rate (ADC rate)", now["adc_rate"], after["adc_rate"], RATE)
        * is_apart,
        "The plan's contribution rule keeps the rate billed from following it for now." * is_held(study),
    ]


def unless_billed(name: str) -> pl.Expr:
    """The ADC's column is left out where it would only repeat the rate billed."""
    differs = ((pl.col("adc_rate") - pl.col("contribution_rate")).abs() >= 5e-5).fill_null(True)
    return pl.when(differs.any()).then(name)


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
        "ADC rate": (unless_billed("adc_rate_change"), RATE_CHANGE),
        "Employer rate": ("contribution_rate_change", RATE_CHANGE),
        "Contributions": ("contribution_amount_change", MONEY_CHANGE),
    }
    note = f"{_order(study)} Changes in a ratio or a rate are in percentage points."
    return [_with_total("What each proposal adds", rows.filter(pl.col("step") > 0), columns, note)]


def by_assumption(study: RecordedStudy) -> Iterator[Exhibit]:
    if not (sentences := in_sentences(study)):
        return
    rows = study[ExperienceCosts].filter(pl.col("assumption") != TOGETHER).sort("step")
    levels: Columns = {
        "After the change in": (ASSUMPTION, TEXT),
        "Accrued liability": ("accrued_liability", MONEY),
        "Unfunded liability": ("unfunded_liability", MONEY),
        "Normal cost": (pl.when(_HAS_ACTIVES).then("normal_cost"), MONEY),
        "Normal cost rate": ("total_normal_cost_rate", RATE),
        "Funded ratio": ("funded_ratio", RATIO),
        "ADC rate": (unless_billed("adc_rate"), RATE),
        "Employer rate": ("contribution_rate", RATE),
    }
    steps = rows.filter(IS_STEP).select(ASSUMPTION, "accrued_liability_change").rows()
    yield Exhibit(
        "Cost, by assumption",
        sentences,
        *charts.waterfall(
            "The accrued liability, from the current assumptions to the proposed",
            (named(CURRENT), step(study, CURRENT)["accrued_liability"]),
            steps,
            "Proposed assumptions",
            MONEY,
        ),
        listing("The valuation after each step", rows, levels),
        note=f"{_order(study)} The normal cost includes the members' part. The unfunded liability is "
        "the UAAL, and the ADC is the actuarially determined contribution.",
    )


def before_and_after(rows: pl.DataFrame, keys: list[str], *names: str) -> pl.DataFrame:
    now = rows.filter(assumption=CURRENT).select(*keys, pl.col(names).name.prefix("current_"))
    return rows.filter(assumption=TOGETHER).join(now, on=keys, how="left").sort(keys)


def dividends(study: RecordedStudy) -> list[tuple[str, float, float]]:
    """Each fund's name, and its current and proposed dividend."""
    funds = before_and_after(study[ExperienceDividendCosts], ["fund"], "adjustment")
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
