"""Members who seem to be gone, where a new row is plainly theirs under another id."""

import polars as pl

from transforms.exposures.guards import GONE

col = pl.col
_ALIKE = ("employer_id", "birth_date", "sex", "status")


def renamed(rows: pl.DataFrame, before: pl.DataFrame, after: pl.DataFrame) -> pl.Series:
    """For each exposure, whether a new row has its employer, birth date, sex and status, and more.

    That is the number in the id, with any prefix or padding; or the day on which the pension began; or two
    years of service or more, and one more now, which no new hire has.
    """
    gone = rows.select(col("row_before").filter(GONE)).to_series()
    new = rows["row_after"].filter(rows["outcome"] == "new")
    # Reading ids is slow, and few who are gone have a new row's employer, birth date, sex and status.
    of_gone, of_new = (
        census.select(_ALIKE)[some].hash_rows() for census, some in ((before, gone), (after, new))
    )
    gone, new = gone.filter(of_gone.is_in(of_new.implode())), new.filter(of_new.is_in(of_gone.implode()))
    was, now = _signs(before, gone, 1), _signs(after, new, 0)
    alike = pl.any_horizontal(col(name).is_in(now[name].drop_nulls().implode()) for name in now.columns)
    return rows["row_before"].is_in(gone.filter(was.select(alike).to_series()).implode()).fill_null(False)


def _signs(census: pl.DataFrame, rows: pl.Series, years_on: int) -> pl.DataFrame:
    service = col("service") + years_on
    signs = {
        "number": col("member_id").str.extract(r"([1-9]\d*)(?:\.0)?\D*$"),
        "start": pl.when(col("status") != "active").then("start_date"),
        "service": pl.when((col("status") == "active") & (service >= 3)).then(service.round(2)),
    }
    return census.select(*_ALIKE, "member_id", "start_date", "service")[rows].select(
        pl.when(sign.is_not_null()).then(pl.struct(*_ALIKE, sign=sign).hash()).alias(name)
        for name, sign in signs.items()
    )
