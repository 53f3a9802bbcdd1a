"""The rows that are no evidence of experience, each with the reason.

A test judges sums over a scope, such as an employer's members of one status, and excludes the whole scope:
to drop only those who are gone would leave too few exits. Narrow scopes come first, and a wider one judges
the rest together, so that many small employers cannot hide what one large employer would show.
"""

from collections.abc import Collection, Iterable, Mapping, Sequence
from math import log

import polars as pl

from schemas.inputs.census import IN_PAYMENT
from transforms.census.counts import NOISE

col = pl.col
_CELL = ["employer_id", "of", "tier"]
_EMPLOYER, _STATUS, _AT_EMPLOYER = ["employer_id"], ["of"], ["employer_id", "of"]
_OF = pl.coalesce("status", "status_after").alias("of")
_Test = tuple[pl.Expr, list[str]]
"""A code or null, from the sums of a scope; and the scope."""

FEWEST = 10
"""The fewest members from whom a pattern of service, or a large share of exits, is judged."""
_ALSO_HIDES = {"retired": ("active", "deferred", "disabled"), "disabled": ("active",)}
"""Where a status cannot be followed, those who enter it seem to have terminated."""
_NOT_FOLLOWED = ("status_missing", "ids_changed", "too_many_gone")
_OUTCOME_KNOWN = ("employer_joined", "no_actives_left", "unknown_tier")

_active, _in_payment = col("status") == "active", col("status").is_in(IN_PAYMENT)
_stayed, _new = col("outcome") == "stayed", col("outcome") == "new"
_explained = (col("status_after") == "died") | ((col("status_after") == "refunded") & ~_in_payment)
GONE = (
    col("row_after").is_null()
    & col("outcome").is_in(["termination", "refund", "death"])
    & ~_explained.fill_null(False)
)
"""Whether a member is in no row of this year's census, and no status says why."""
_old_age = ((col("age") - 100) / 10).exp()
_USUAL = pl.when(_in_payment).then((0.02 + 0.35 * _old_age).clip(upper_bound=0.5)).otherwise(0.2)
"""A high but usual probability of being gone in a year."""
_CEILING = (
    pl.when(_in_payment)
    .then(0.08 + 0.5 * _old_age)
    .when(_active & (col("service") >= 5) & (col("age") < 55))
    .then(0.25)
    .otherwise(0.5)
)
"""More than any real year's share."""
_RATES = pl.sum_horizontal("rate_retirement", "rate_termination", "rate_disability", "rate_death")


def _lives(among: pl.Expr) -> pl.Expr:
    return col("lives") * among.fill_null(False)


def _code(code: str, holds: pl.Expr) -> pl.Expr:
    return pl.when(holds).then(pl.lit(code))


def _at_least(number: pl.Expr, least: pl.Expr | float) -> pl.Expr:
    return number >= least - NOISE


_MOVEMENTS = {
    "lives": col("lives"),
    "gone": _lives(GONE),
    "stayed": _lives(_stayed),
    "new": col("count") * _new,
}
_REPLACED = _code("ids_changed", _at_least(col("new"), col("gone") / 2))


def with_exclusions(
    rows: pl.DataFrame, stated: Mapping[str, Collection[str]], absent: Collection[str]
) -> pl.DataFrame:
    """Adds `excluded`, from the two censuses alone. The rows have `renamed`, for one who may have a new id.

    `stated` has the employers that are known to be excluded, by code; `absent` those with no row this year.
    """
    known = (_code(code, col("employer_id").is_in(list(names))) for code, names in stated.items() if names)
    rows = rows.with_columns(excluded=pl.coalesce(*known, pl.lit(None, pl.String)))
    gained, working = col("service_after") - col("service"), _stayed & _active
    sums = _MOVEMENTS | {
        "renamed": _lives(col("renamed")),
        "surprise": _lives(GONE) * -_USUAL.log(),
        "absent": _lives(col("employer_id").is_in(list(absent))),
        "terminated": _lives(col("outcome") == "termination"),
        "working": _lives(working),
        "off_by_years": _lives(working & ~gained.is_between(-0.75, 1.75, "none")),
        "same": _lives(_stayed & (col("amount_after") == col("amount")) & ~(_active & (gained != 0))),
    }
    nobody_stayed = col("stayed") <= NOISE
    # Most members of an employer that merged, or has a new id, are found elsewhere.
    lost = (col("absent") > 0) & _at_least(col("gone"), col("stayed"))
    left = _code("employer_left", lost & (col("surprise") > log(100)))
    missing = pl.when(nobody_stayed & (col("surprise") > log(1000))).then(
        _REPLACED.fill_null("status_missing")
    )
    many = _at_least(col("renamed"), 3) & _at_least(col("renamed"), (col("lives") - col("stayed")) / 10)
    renamed = _code("ids_changed", many | (col("renamed") > col("lives") / 2 + NOISE))
    closed = _code("no_actives_left", nobody_stayed & _at_least(col("terminated"), FEWEST))
    judged = _at_least(col("working"), FEWEST)
    gap = _code("not_one_year", judged & (col("off_by_years") > col("working") / 2 + NOISE))
    repeated = _code("repeated", judged & _at_least(col("same"), col("lives") + col("new")))
    tests = [
        (left, _EMPLOYER),
        *((test, scope) for scope in (_AT_EMPLOYER, _STATUS) for test in (renamed, missing)),
        (closed, _AT_EMPLOYER),
        *((test, scope) for scope in (_EMPLOYER, []) for test in (gap, repeated)),
    ]
    return _excluding(rows, sums, tests)


def without_waves(rows: pl.DataFrame) -> pl.DataFrame:
    """The exposures, once they have rates, with further exclusions where exits are far too many, or none.

    Too many is a share k above a ceiling p, which is at least three times the tables' rates, by more than
    random variation: n × (k ln(k/p) + (1 − k) ln((1 − k)/(1 − p))) > ln 10,000. That is Chernoff's bound.
    """
    sums = _MOVEMENTS | {
        "ceiling": col("lives") * pl.max_horizontal(_CEILING, 3 * _RATES).clip(upper_bound=1.0),
        "expected": col("lives") * _RATES,
        "same": _lives(_stayed & (col("amount_after") == col("amount"))),
    }
    share, ceiling = (col(name) / col("lives") for name in ("gone", "ceiling"))
    rest = (1 - share).clip(NOISE)
    distance = share * (share / ceiling).log() + rest * (rest / (1 - ceiling)).log()
    wave = (col("gone") > col("ceiling")) & (col("lives") * distance > log(10_000))
    too_many = pl.when(wave).then(_REPLACED.fill_null("too_many_gone"))
    unchanged = _at_least(col("same"), col("lives") + col("new"))
    repeated = _code("repeated", unchanged & (col("expected") > log(1_000_000)))
    tests = [
        *((too_many, scope) for scope in (_CELL, _AT_EMPLOYER, ["of", "tier"], _STATUS)),
        *((repeated, scope) for scope in (_EMPLOYER, [])),
    ]
    return _excluding(rows, sums, tests)


def _excluding(rows: pl.DataFrame, sums: Mapping[str, pl.Expr], tests: Iterable[_Test]) -> pl.DataFrame:
    open_rows = rows.lazy().filter(col("excluded").is_null()).select("employer_id", _OF, "tier", **sums)
    cells, verdicts = open_rows.group_by(_CELL).sum().collect(), []
    for test, scope in tests:
        found = _judged(cells, list(sums), test, scope)
        if found.height:
            found = pl.concat([found, _hidden_by(found, cells)])
            cells = cells.join(found, on=_CELL, how="anti")
            verdicts.append(found)
    if verdicts:
        found = rows.select("employer_id", _OF, "tier").join(
            pl.concat(verdicts), on=_CELL, how="left", maintain_order="left"
        )
        rows = rows.with_columns(col("excluded").fill_null(found["code"]))
    if not rows["excluded"].count():
        return rows
    unknown = col("excluded").is_not_null() & ~col("excluded").is_in(_OUTCOME_KNOWN)
    return rows.with_columns(outcome=pl.when(unknown).then(pl.lit("unknown")).otherwise("outcome"))


def _judged(cells: pl.DataFrame, sums: Sequence[str], test: pl.Expr, scope: list[str]) -> pl.DataFrame:
    """The cells that the test excludes, with its `code`."""
    used = col(name for name in sums if name in test.meta.root_names())
    totals = used.sum().over(scope) if scope else used.sum()
    return cells.with_columns(totals).select(*_CELL, code=test).drop_nulls("code")


def _hidden_by(found: pl.DataFrame, cells: pl.DataFrame) -> pl.DataFrame:
    """The other cells whose exits lead into a status of which over a quarter was lost, at that employer."""
    hidden = col("of").replace_strict(_ALSO_HIDES, default=None, return_dtype=pl.List(pl.String))
    lost = found.join(cells, on=_CELL).filter(
        col("code").is_in(_NOT_FOLLOWED), col("gone") > col("lives") / 4 + NOISE
    )
    lost = lost.select("employer_id", hidden, "code")
    causes = lost.drop_nulls().explode("of").group_by(_AT_EMPLOYER).agg(pl.min("code"))
    return cells.select(_CELL).join(found, on=_CELL, how="anti").join(causes, on=_AT_EMPLOYER)


def repeated_employers(exposures: pl.DataFrame) -> list[str]:
    """Those that sent last year's extract again. Next year they belong in `carried_before`."""
    return exposures.filter(col("excluded") == "repeated")["employer_id"].unique().sort().to_list()
