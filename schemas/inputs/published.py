"""Figures that someone else has published, for comparison."""

import polars as pl

from schemas.compared import COMPARED, SPLITS
from schemas.inputs.uses import only_shown, read_only_if
from schemas.table import Input, RowRule, column

OF_EXHIBITS = {
    **dict.fromkeys(("backtest_rate", "backtest_impact"), "rate"),
    **dict.fromkeys(("cost_today", "cost_with_cut", "cost_with_cut_and_gain"), "rate"),
    **dict.fromkeys(("layer_balance", "layer_payment"), "amount"),
    **dict.fromkeys(("proposed_layer_balance", "proposed_layer_payment"), "amount"),
    **dict.fromkeys(("years_to_half", "years_to_half_real", "years_to_quarter"), "years"),
}
"""The figures that an exhibit of the report shows beside its own, with the column that has each."""
_COLUMNS = OF_EXHIBITS | {name: figure.column for name, figure in COMPARED.items()}
_NEVER_NEGATIVE = (
    *(name for name, figure in COMPARED.items() if figure.subject == "data"),
    *("member_contributions", "present_value_of_pay", "present_value_of_member_contributions"),
)
VALUE_COLUMNS = ("rate", "amount", "years", "number")
IS_COMPARED = pl.col("figure").is_in(list(COMPARED))


class PublishedFigures(Input, table="published_figures"):
    """Others' figures, which the report and `compare` set beside ours. They change no liability or cost."""

    year: int = column("The valuation whose report shows it.", "year", key=True, ge=1900, le=2200)
    figure: str = column(
        "Which figure it is: one of a [valuation](../replication.md#the-published-figures), or of an "
        "[exhibit](../reports.md#published-figures).",
        key=True,
        isin=tuple(_COLUMNS),
    )
    row_year: int = column(
        "The year of a backtest's row, or in which a layer was set up.", "year", key=True, optional=True
    )
    rate: float = column("The figure, if it is a rate.", "rate", optional=True)
    amount: float = column("The figure, if it is in dollars.", "dollars", optional=True)
    years: float = column("The figure, if it is a number of years.", "years", optional=True)
    source: str = column("Who published it.")
    rate_group: str = column(
        "The rate group that it is for. Blank is the whole plan.", key=True, optional=True
    )
    status: str = column(
        "The members' status, or several with spaces between them. Blank is all.", key=True, optional=True
    )
    benefit: str = column(
        "The kind of benefit, as in `liabilities_by_benefit`, or several. Blank is all.",
        key=True,
        optional=True,
    )
    tier: str = column("The tier, or several. Blank is all.", key=True, optional=True)
    number: float = column("The figure, if it is a number of members.", "number", optional=True, ge=0)
    tolerance: float = column(
        "How far ours may be from it, as a share of it. Blank is that of `[replication]`.",
        "rate",
        optional=True,
        ge=0,
    )

    @classmethod
    def row_rules(cls) -> list[RowRule]:
        figure = pl.col("figure")
        holds = figure.replace_strict(_COLUMNS, default=None)
        allowed = {
            "rate_group": IS_COMPARED,
            "row_year": ~IS_COMPARED,
            **{
                split: figure.is_in([name for name, one in COMPARED.items() if split in one.splits])
                for split in SPLITS
            },
        }
        return [
            *(
                RowRule((holds == name) != pl.col(name).is_not_null(), name, "rows/figure-in-wrong-column")
                for name in VALUE_COLUMNS
            ),
            *(
                RowRule(~may & pl.col(name).is_not_null(), name, "replication/figure-has-no-such-part")
                for name, may in allowed.items()
            ),
            *(
                RowRule(
                    figure.is_in(_NEVER_NEGATIVE) & (pl.col(name) < 0), name, "replication/negative-figure"
                )
                for name in ("amount", "years")
            ),
        ]


only_shown(PublishedFigures, "row_year")
read_only_if(PublishedFigures, IS_COMPARED, "for a figure of an exhibit, which has no tolerance", "tolerance")
