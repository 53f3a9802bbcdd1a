"""The census's counts, pay and pensions, in groups that are large enough to publish."""

import polars as pl

from schemas.inputs.census import IN_PAYMENT
from schemas.results.bands import MemberBands
from schemas.results.liabilities import HEADCOUNT, LiabilitiesByStatus
from schemas.results.participants import ParticipantData, ParticipantTotals, PayGrid, PensionsByAge
from schemas.small_cells import is_few, widened
from warehouse.derived.cells import withheld
from warehouse.derived.run import StoredRun, derives
from warehouse.derived.sums import share, total

col = pl.col
INACTIVE = (*IN_PAYMENT, "deferred")
ACTIVE_AGES, INACTIVE_AGES, SERVICE = (20, 70), (25, 90), (0, 35)
"""The first and the last five-year band of each side of a grid."""
_AMOUNTS = {
    "headcount": pl.sum("headcount"),
    "annual_amount": total("amount"),
    "average_amount": share(total("amount"), pl.sum("headcount") - pl.sum("without_amount")),
}


def bands(run: StoredRun) -> pl.DataFrame:
    """The bands, with what an older run lacks filled in or null. One with none has a row for each status."""
    rows = run[MemberBands].with_columns(amount=col("salaries") + col("benefits"))
    if rows.is_empty():
        counts = run[LiabilitiesByStatus].select("tier", "status", "members", "headcount")
        rows = pl.concat([rows, counts], how="diagonal")
    return rows.with_columns(
        headcount=HEADCOUNT.cast(pl.Float64),
        people=pl.coalesce("people", HEADCOUNT * (col("amount") != 0).fill_null(True)),
    )


_IS_PAID = (col("amount") != 0).fill_null(True).any()
SIZE = pl.when(_IS_PAID).then(pl.sum("people")).otherwise(pl.sum("headcount"))
"""How many people some `bands` rest on. If none has pay or a pension, there is only their number to go by."""


def status_groups(run: StoredRun) -> dict[str, str]:
    """Each status, and the statuses with which it is shown. One with few people joins the retirees."""
    sums = bands(run).group_by("status").agg(size=SIZE, people=pl.sum("people"))
    sizes, with_pension = (dict(sums["status", name].rows()) for name in ("size", "people"))
    present = [status for status in INACTIVE if status in sizes]
    joined = [status for status in present if status == present[0] or is_few(sizes[status])]
    for status in present:
        if len(present) > 1 and is_few(sum(with_pension[one] for one in joined)):
            joined = [one for one in present if one in (*joined, status)]
    return {status: ", ".join(joined) if status in joined else status for status in sizes}


def _grouped(run: StoredRun) -> pl.DataFrame:
    statuses = col("status").replace_strict(status_groups(run), return_dtype=pl.String)
    return bands(run).with_columns(statuses=statuses)


def _mean(name: str) -> pl.Expr:
    return pl.when(col(name).is_not_null().all()).then(
        (col(name) * col("headcount")).sum() / pl.sum("headcount")
    )


@derives(ParticipantData, needs=LiabilitiesByStatus)
def _participants(run: StoredRun) -> pl.DataFrame:
    rows = _grouped(run).group_by("statuses")
    sums = rows.agg(
        total("without_amount"),
        size=SIZE,
        share_of_women=share(total("women"), pl.sum("headcount")),
        average_age=_mean("average_age"),
        average_service=_mean("average_service"),
        **_AMOUNTS,
    ).with_columns(average_entry_age=col("average_age") - col("average_service"))
    shown = pl.Series([not is_few(size) for size in sums["size"]])
    order = col("statuses").str.split(", ").list.first().cast(pl.Enum(("active", *INACTIVE)))
    figures = col("^average_.*$", "annual_amount", "share_of_women")
    return sums.with_columns(pl.when(shown).then(figures).name.keep()).sort(order)


@derives(ParticipantTotals, needs=LiabilitiesByStatus)
def _totals(run: StoredRun) -> pl.DataFrame:
    groups, rows = run[ParticipantData], _grouped(run)
    shown = groups.drop_nulls("annual_amount")["statuses"].to_list()

    def of(*statuses: str) -> tuple[float, float | None, float | None]:
        """Amounts are given only for statuses that make up whole groups, which are themselves shown."""
        some = rows.filter(col("status").is_in(statuses))
        count, amount, average = some.select(**_AMOUNTS).row(0)
        is_whole = all(one in shown and {*one.split(", ")} <= {*statuses} for one in set(some["statuses"]))
        return (count, amount, average) if is_whole and count else (count, None, None)

    row = (rows["headcount"].sum(), *of("active"), *of(*IN_PAYMENT), of("deferred")[0])
    return pl.DataFrame([row], ParticipantTotals.spec().dtypes, orient="row")


def _in_wide_bands(rows: pl.DataFrame, side: str, ends: tuple[int, int]) -> pl.DataFrame:
    start = col(f"{side}_from")
    rows = rows.with_columns(start.clip(*ends))
    joins = widened(dict(rows.group_by(start).agg(pl.sum("people")).rows()))
    starts = sorted(set(joins.values()))
    lasts = dict(zip(starts, [*(later - 1 for later in starts[1:]), None], strict=True))
    return rows.with_columns(start.replace_strict(joins)).with_columns(
        start.replace_strict(lasts, return_dtype=pl.Int64).alias(f"{side}_to")
    )


def _shown(run: StoredRun) -> pl.DataFrame:
    """The bands of the groups whose amounts may be published."""
    groups = run[ParticipantData].filter(col("annual_amount") > 0)
    return _grouped(run).join(groups.select("statuses"), on="statuses", how="semi")


@derives(PayGrid, needs=MemberBands)
def _pay_grid(run: StoredRun) -> pl.DataFrame:
    if (rows := _shown(run).filter(status="active")).is_empty():
        return PayGrid.no_rows()
    rows = _in_wide_bands(_in_wide_bands(rows, "age", ACTIVE_AGES), "service", SERVICE)
    age, service = ["age_from", "age_to"], ["service_from", "service_to"]
    people = rows.filter(col("amount") > 0).group_by("age_from", "service_from").agg(pl.sum("people"))
    cells, columns = withheld({(row, column): count for row, column, count in people.rows()})
    parts = [rows.group_by(keys).agg(**_AMOUNTS) for keys in ([*age, *service], age, service)]
    grid = pl.concat([*parts, rows.select(**_AMOUNTS)], how="diagonal")
    hidden = {*cells, *((None, column) for column in columns)}
    shown = pl.Series([key not in hidden for key in grid.select("age_from", "service_from").rows()])
    grid = grid.with_columns(pl.when(shown).then(col("annual_amount", "average_amount")).name.keep())
    return grid.sort("age_from", "service_from", nulls_last=True)


@derives(PensionsByAge, needs=MemberBands)
def _pensions_by_age(run: StoredRun) -> pl.DataFrame:
    groups = _shown(run).filter(col("status") != "active").partition_by("statuses")
    rows = [
        _in_wide_bands(group, "age", INACTIVE_AGES).group_by("statuses", "age_from", "age_to").agg(**_AMOUNTS)
        for group in groups
    ]
    return pl.concat(rows).sort("statuses", "age_from") if rows else PensionsByAge.no_rows()
