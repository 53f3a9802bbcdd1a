"""Deaths, retirements, terminations and disabilities: actual against expected, and credibility."""

from collections.abc import Iterator

import polars as pl

from schemas.formats import counted
from schemas.results.experience_rates import (
    BOTH_SEXES,
    ExperienceConclusions,
    ExperienceRates,
    ExperienceSummary,
)
from schemas.results.participants import FEWEST
from warehouse.report.assumption_words import ASSUMPTION, in_order, named
from warehouse.report.exhibit import SPAN, Chart, Columns, Exhibit, Grid, listing, page_only
from warehouse.report.forms import COUNT, SHARE, TENTHS, TEXT, THOUSANDTHS, WEIGHTED, Form, are, fewest_places
from warehouse.report.study import bands
from warehouse.report.study.comparison_charts import Ratio, ratios
from warehouse.report.study.recorded import RecordedStudy

TABLE = ["decrement", "study_group", "sex"]
SEX = pl.col("sex").replace_strict(bands.SEXES, default=None)
_WITHHELD = f"A dash stands for a figure that would give away the data of fewer than {FEWEST} people."
_CREDIBILITY = (
    "Credibility is the weight that the plan's own experience earns, and grows with the number of exits. The "
    "multiplier moves the current rates that far toward the actual ones."
)
_FORMS = {"count": (COUNT.or_else("–"), TENTHS.or_else("–")), "amount": (WEIGHTED, WEIGHTED)}
_MOST_DRAWN, _MOST_RATIOS, _MOST_ROWS = 2, 20, 26
"""On the page: a decrement's groups of tiers, the lines of the overview's chart, and the rows of a list."""
_RATES_MOVE = ~pl.col("expected_proposed").is_close(pl.col("expected"))


def conclusions(study: RecordedStudy) -> pl.DataFrame:
    """Each conclusion with its totals, by the weight that it used. `size` ranks a decrement's groups.

    `moves` is true where rates would change, as they do for those who are kept on the retirees' new table.
    """
    totals = study[ExperienceRates].filter(axis="total")
    rows = study[ExperienceConclusions].join(totals, on=[*TABLE, "weight"], how="left", maintain_order="left")
    sizes = totals.filter(weight="count").group_by(TABLE[:2]).agg(members=pl.sum("exposure"))
    unseen = study.findings.filter(status="not_studied").select(decrement="assumption")
    rows = (
        rows.join(unseen, on="decrement", how="anti")
        .join(sizes, on=TABLE[:2], how="left")
        .with_columns(assumption="decrement")
    )
    rows = rows.sort("members", "study_group", "sex", descending=[True, False, True], nulls_last=True)
    several = pl.col("study_group").n_unique().over("decrement") > 1
    sex = pl.when(pl.col("sex") != BOTH_SEXES).then(SEX.str.to_lowercase())
    return in_order(rows).with_columns(
        moves=(pl.col("method") != "keep") | _RATES_MOVE.fill_null(False),
        size=pl.col("study_group").rle_id().over("decrement") + 1,
        name=pl.concat_str(
            ASSUMPTION, sex, pl.when(several).then("study_group"), separator=", ", ignore_nulls=True
        ),
    )


def amount_of(decrement: str) -> str:
    return "pension" if decrement.endswith("mortality") and decrement != "active_mortality" else "pay"


def overview(study: RecordedStudy) -> Iterator[Exhibit]:
    rows = conclusions(study)
    known = rows.drop_nulls(["actual_to_expected", "actual_to_expected_low"])
    if known.is_empty():
        return
    level = fewest_places(rows["confidence"][0])
    outside = known.filter(
        (pl.col("actual_to_expected_low") > 1) | (pl.col("actual_to_expected_high") < 1)
    ).height
    drawn = known if known.height <= _MOST_RATIOS else known.filter(size=1)
    columns: Columns = {
        "Table": ("name", TEXT),
        "Weight": (pl.when(pl.col("weight").n_unique() > 1).then("weight"), TEXT),
        "Exits": ("exits", COUNT.or_else("–")),
        f"Actual over expected{SPAN}Ratio": ("actual_to_expected", SHARE),
        f"Actual over expected{SPAN}Low": ("actual_to_expected_low", SHARE),
        f"Actual over expected{SPAN}High": ("actual_to_expected_high", SHARE),
        "Exits for full credibility": ("full_credibility_exits", COUNT),
        "Credibility": ("credibility", SHARE),
        "Multiplier": ("multiplier", THOUSANDTHS),
        "A/E, proposed": (pl.when("moves").then("proposed_actual_to_expected"), SHARE),
    }
    by = f", by {rows['weight'][0]}" * (rows["weight"].n_unique() == 1)
    is_long = rows.height > _MOST_ROWS
    yield Exhibit(
        "Actual to expected",
        [
            "A ratio above 100% means that more members left than the current rates expect.",
            f"Of {counted(known.height, 'ratio')}, {are(outside)} further "
            f"from 100% than random variation would explain, at {level} confidence.",
            "The chart has each assumption's largest group of tiers." * (drawn.height < known.height),
        ],
        *ratios(
            f"Actual over expected{by}, with its {level} confidence interval",
            [Ratio(*row) for row in drawn.select("name", "^actual_to_expected.*$").rows()],
        ),
        *[page_only(listing(f"Credibility of the largest groups{by}", rows.filter(size=1), columns))]
        * is_long,
        listing(f"Credibility{by}", rows, columns, shown=_MOST_ROWS * (not is_long)),
        note=_CREDIBILITY + f" {_WITHHELD}" * bool(rows["withheld"].any()),
    )


def _by_tier(rows: pl.DataFrame, series: int) -> Grid:
    columns: dict[str, tuple[str | pl.Expr, Form]] = {"Tier": ("tier", TEXT), "Sex": (SEX, TEXT)}
    for weight, (whole, part) in _FORMS.items():
        figures = {
            "Exposure": ("exposure", whole),
            "Actual": ("actual", whole),
            "Expected": ("expected", part),
            "A/E": ("actual_to_expected", SHARE.or_else("–")),
            "Credibility": ("credibility", SHARE.or_else("–")),
        }
        for heading, (name, form) in figures.items():
            columns[f"By {weight}{SPAN}{heading}"] = (f"{weight}_{name}", form)
    both = bands.side_by_side(rows, ["tier", "sex"]).sort("tier", "sex", descending=[False, True])
    note = _WITHHELD * bool(rows["withheld"].any())
    # With one row for each series, it would mostly repeat their totals.
    is_news = both.height != series or bool(note)
    return listing("By tier and sex", both, columns, shown=_MOST_ROWS * is_news, note=note)


def _charts(study: RecordedStudy, tables: pl.DataFrame) -> Iterator[Chart | Grid]:
    for conclusion in tables.iter_rows(named=True):
        rows = study[ExperienceRates].filter(**{key: conclusion[key] for key in TABLE})
        decrement, name = conclusion["decrement"], conclusion["name"]
        first, second = ("service", "age") if decrement == "termination" else ("age", "service")
        is_drawn = conclusion["size"] <= _MOST_DRAWN
        has_second = conclusion["size"] == 1 and decrement in ("termination", "retirement")
        yield from bands.blocks(name, rows, first, conclusion, is_drawn, is_drawn)
        yield from bands.blocks(name, rows, second, conclusion, has_second, False)
        yield from bands.blocks(name, rows, "year", conclusion, False, False)


def each(study: RecordedStudy) -> Iterator[Exhibit]:
    for (decrement,), rows in conclusions(study).partition_by("decrement", as_dict=True).items():
        assumption = str(decrement)
        if not rows["exits"].count():
            continue
        summary = study.opening_of(assumption)
        unsaid = rows.filter(~pl.lit(" ".join(summary)).str.contains(pl.col("conclusion"), literal=True))
        groups = rows["study_group"].n_unique()
        yield Exhibit(
            named(assumption),
            [
                *summary,
                f"The {_MOST_DRAWN} largest of {groups} groups of tiers are drawn. The workbook has all."
                * (groups > _MOST_DRAWN),
            ],
            *_charts(study, rows),
            _by_tier(study[ExperienceSummary].filter(decrement=assumption), rows.height),
            page_only(listing("Conclusions", unsaid, {"": ("conclusion", TEXT)}, shown=8)),
            page_only(study.warnings(assumption)),
            note=f"A/E is actual over expected. An amount is a year's {amount_of(assumption)}. Bands with "
            "few exits are joined. The workbook also has each year's experience.",
        )
