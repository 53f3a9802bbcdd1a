"""Giving a grid's members what the report leaves out: `fill`, `women` and the rules, in that order."""

from collections.abc import Iterator, Mapping
from datetime import date
from itertools import product

import polars as pl

from schemas.errors import Refusal
from schemas.findings import Finding
from schemas.formats import dollars, percent
from schemas.inputs.census import NONVESTED, STATUSES, Census, Extract
from schemas.names import nearest_name
from schemas.policy import Policy
from schemas.policy.grids import Members, PrintedGrid, Rule, Value, listed
from schemas.policy.unused import unused_setting
from schemas.sources.printed.spread import shift_of
from schemas.sources.read_log import ReadLog
from schemas.sources.rules import choices

RELATIVE = {
    "start_age": "start_date",
    "years_paid": "start_date",
    "end_age": "benefit_end_date",
    "years_left": "benefit_end_date",
}
"""What may be given in place of a date, since members of different ages share no one date."""
AMOUNTS = {
    "salary": ["active"],
    "contribution_balance": [NONVESTED],
    "benefit": [status for status in STATUSES if status != "active"],
}
"""The column that a printed amount is, for each status."""
MOST_ROWS = 2_000_000

_COLUMNS = {
    name: column
    for name, column in Census.spec().columns.items()
    if name not in ("member_id", "birth_date", "count")
}
NUMBERS = [*(name for name, column in _COLUMNS.items() if column.dtype.is_numeric()), *RELATIVE]
_COUNT = pl.col("count")
_RULE_FOR = "rule for "
"""It begins the name of a column that holds the last rule to give each row a census column."""


def setting_errors(grid: PrintedGrid, section: str, policy: Policy) -> Iterator[Finding]:
    """A column or a value that the census cannot have is the setting's error, and no cell's."""
    given: list[tuple[str, Mapping[str, object]]] = [("fill", grid.fill)]
    given += [("labels", meaning) for meaning in grid.labels.values() if isinstance(meaning, dict)]
    for name, rule in grid.rules.items():
        where = rule.where.model_dump(include={"status", "tier", "form"}, exclude_none=True)
        keys = {"where": where, "set": rule.set, "total": rule.total, "multiple": rule.multiple}
        given += [(f"rules.{name}.{key}", values) for key, values in keys.items()]
        given.append((f"rules.{name}.by", dict.fromkeys(rule.by, 0)))
    for key, values in given:
        place = f"plan.toml, {section}.{key}"
        known = [*_COLUMNS, *RELATIVE]
        if key.endswith((".total", ".multiple", ".by")):
            known = [name for name in NUMBERS if name not in RELATIVE]
        elif key == "labels":
            known = [name for name, column in _COLUMNS.items() if column.unit == "text"]
        for name, setting in values.items():
            if name not in known:
                yield _unknown(place, "column", name, known)
                continue
            allowed = list(policy.tiers) if name == "tier" else _choices(name)
            for value in listed(setting):
                if allowed and value not in allowed:
                    yield _unknown(place, name, str(value), allowed)
                elif name in NUMBERS and not 0 <= _number(name, value) <= (120 if name in RELATIVE else 1e15):
                    yield Finding.of("grids/setting-not-a-number", f"{place}.{name}", value=str(value))


def _unknown(place: str, what: str, name: str, known: list[str]) -> Finding:
    close = nearest_name(name, known)
    return Finding.of("reading/setting-names-nothing", place, value=name, what=what, close=close, known=known)


def _choices(name: str) -> list[str] | None:
    return (
        [*STATUSES, NONVESTED] if name == "status" else choices(Extract, name) if name in _COLUMNS else None
    )


def _number(name: str, value: object) -> float:
    """NaN if it is none."""
    is_rate = name in _COLUMNS and _COLUMNS[name].unit == "rate"
    try:
        if isinstance(value, str) and value.endswith("%") and is_rate:
            return float(value[:-1]) / 100
        return float(str(value))
    except ValueError:
        return float("nan")


class Assumptions:
    """Rows of a grid's members as the settings are applied. What the table prints of a member's sex, service
    and amount always stands: those are kept in `printed_sex`, `printed_service` and `amount`."""

    def __init__(self, rows: pl.DataFrame, grid: PrintedGrid, section: str, log: ReadLog) -> None:
        self.grid, self.section, self.log = grid, section, log
        self.rows = rows.with_columns(
            pl.lit(None, pl.Float64 if name in NUMBERS else pl.String).alias(name)
            for name in (*_COLUMNS, *RELATIVE)
            if name not in rows.columns
        ).with_columns(printed_sex="sex", printed_service="service")
        self.applied: list[str] = []
        """Each setting that had an effect, in words."""

    def column(self, name: str) -> pl.Expr:
        return pl.coalesce(self._printed(name), name)

    def _printed(self, name: str) -> pl.Expr:
        if name in AMOUNTS:
            return pl.when(pl.col("status").is_in(AMOUNTS[name])).then("amount")
        return pl.col(f"printed_{name}") if name in ("sex", "service") else pl.lit(None)

    def _unused(self, key: str, why: str) -> None:
        self.log.add(f"plan.toml, {self.section}.{key}", "setting", "left_out", unused_setting("", why))

    def _is_open(self, rows: pl.DataFrame, name: str, key: str) -> bool:
        if not (is_open := rows.filter(self._printed(name).is_null()).height > 0):
            self._unused(key, f"the table prints each member's {name}")
        return is_open

    def fill(self, inherited: Mapping[str, Value]) -> None:
        """`inherited` are the values that hold where neither the table nor the grid's `fill` gives one."""
        given = {}
        for name, value in {**inherited, **self.grid.fill}.items():
            if self.rows.select(self.column(name).is_null().any()).item():
                self.rows = self.rows.with_columns(pl.col(name).fill_null(_literal(name, value)))
                given[name] = value
            elif (
                name in self.grid.fill
                and self.rows.select((self.column(name) != _literal(name, value)).any()).item()
            ):
                self._unused(f"fill.{name}", f"the table prints each member's {name}")
        self.applied += [_in_words(given)] if given else []
        if self.grid.women is not None and self._is_open(self.rows, "sex", "women"):
            self.rows = _by_sex(self.rows, self.grid.women)
            self.applied.append(f"{percent(self.grid.women, 1)} are women")

    def apply_rules(self) -> None:
        for name, rule in self.grid.rules.items():
            self._apply(name, rule)
        if self.grid.rules:
            self.rows = self._merged(self.rows.select(pl.exclude(f"^{_RULE_FOR}.*$")))

    def _apply(self, name: str, rule: Rule) -> None:
        chosen = self._where(rule.where).fill_null(False)
        rows, others = self.rows.filter(chosen), self.rows.filter(~chosen)
        if rows.is_empty():
            self._unused(f"rules.{name}", "none of the grid's members is as `where` describes")
            return
        if not rule.share:
            self._unused(f"rules.{name}", "its share is 0")
            return
        self._warn_of_overlaps(name, rule, rows)
        rest = rows.with_columns(_COUNT * (1 - rule.share))
        rows = rows.with_columns(_COUNT * rule.share)
        key, words = f"rules.{name}", []
        given = {
            one: value for one, value in rule.set.items() if self._is_open(rows, one, f"{key}.set.{one}")
        }
        if given:
            self._check_status(rows, given, key)
            rows = _with_values(rows, given)
            words.append(_in_words(given))
        if rule.women is not None and self._is_open(rows, "sex", f"{key}.women"):
            rows = _by_sex(rows, rule.women)
            words.append(f"{percent(rule.women, 1)} are women")
        by = " × ".join(rule.by)
        for column, multiple in rule.multiple.items():
            if self._is_open(rows, column, f"{key}.multiple.{column}"):
                rows = rows.with_columns((multiple * self._weight(rows, rule, key)).alias(column))
                words.append(f"{column} is {multiple:g} × {by}")
        for column, total in rule.total.items():
            if self._is_open(rows, column, f"{key}.total.{column}"):
                rows = self._shared(rows, column, total, self._weight(rows, rule, key), key)
                words.append(f"{dollars(total)} of {column} is shared {f'by {by}' if by else 'among them'}")
        if words:
            self.applied.append(
                f"for {rows['count'].sum():,.1f} members, by the rule {name}, {' and '.join(words)}"
            )
        rows = rows.with_columns(pl.lit(name).alias(_RULE_FOR + column) for column in _given_by(rule))
        self.rows = self._merged(pl.concat([others, rest, rows], how="diagonal"))

    def _warn_of_overlaps(self, name: str, rule: Rule, rows: pl.DataFrame) -> None:
        """A later rule may override an earlier one. But an earlier total then no longer holds, and nor does
        an earlier share that a later one is drawn from, unless `where` asks for that."""
        for column in (one for one in _given_by(rule) if _RULE_FOR + one in rows.columns):
            is_drawn = rule.share < 1 and not getattr(rule.where, column, None)
            for other in rows[_RULE_FOR + column].drop_nulls().unique(maintain_order=True):
                earlier = self.grid.rules[other]
                if column in earlier.total or (is_drawn and earlier.share < 1):
                    own = rows.filter(pl.col(_RULE_FOR + column) == other)
                    found = Finding.of(
                        "grids/rules-overlap",
                        rule=other,
                        name=column,
                        members=float(own["count"].sum()) * rule.share,
                        is_total=column in earlier.total,
                    )
                    self.log.add(f"plan.toml, {self.section}.rules.{name}", "setting", "used", found)

    def _check_status(self, rows: pl.DataFrame, given: Mapping[str, object], key: str) -> None:
        """A printed amount is of one kind, so pay cannot become a pension."""
        before = rows.filter(pl.col("amount").is_not_null())["status"].drop_nulls().unique().sort()
        for old, new in product(before, listed(given.get("status"))):
            if (was := _amount_of(old)) != (becomes := _amount_of(new)):
                place = f"plan.toml, {self.section}.{key}.set.status"
                raise Refusal.of("grids/status-changes-amount", place, was=was, becomes=becomes)

    def _merged(self, rows: pl.DataFrame) -> pl.DataFrame:
        """One row for the members who are alike in everything."""
        alike = rows.filter(_COUNT > 0).group_by(pl.exclude("count"), maintain_order=True).agg(_COUNT.sum())
        if alike.height > MOST_ROWS:
            raise Refusal.of("grids/too-many-rows", f"plan.toml, {self.section}.rules", most=MOST_ROWS)
        return alike.select(rows.columns)

    def _where(self, members: Members) -> pl.Expr:
        years = {"age": pl.col("age") + shift_of(self.grid, "age"), "service": self.column("service")}
        conditions = [pl.lit(True)]
        for key, value in members.model_dump(exclude_none=True).items():
            axis, _, edge = key.partition("_")
            if axis in years:
                conditions.append(years[axis] >= value if edge == "from" else years[axis] < value)
            else:
                conditions.append(self.column(key).is_in(listed(value)))
        return pl.all_horizontal(conditions)

    def _weight(self, rows: pl.DataFrame, rule: Rule, key: str) -> pl.Expr:
        weight = pl.lit(1.0)
        for name in rule.by:
            if rows.select(self.column(name).is_null().any()).item():
                raise Refusal.of("grids/nothing-to-share-by", f"plan.toml, {self.section}.{key}", by=[name])
            weight *= self.column(name)
        return weight

    def _shared(self, rows: pl.DataFrame, name: str, total: float, weight: pl.Expr, key: str) -> pl.DataFrame:
        """amount = total × weight / Σ count × weight, over those who can have one and have none printed."""
        if name in ("salary", "benefit"):
            weight = pl.when(pl.col("status").is_in(AMOUNTS[name])).then(weight * by_age(self.grid))
        weight = pl.when(self._printed(name).is_null()).then(weight)
        whole = rows.select((weight * _COUNT).sum()).item()
        if not whole:
            raise Refusal.of("grids/nothing-to-share-by", f"plan.toml, {self.section}.{key}", by=[name])
        return rows.with_columns((total * weight / whole).fill_null(pl.col(name)).alias(name))


def by_age(grid: PrintedGrid) -> pl.Expr:
    """Each member's amount is in proportion to this."""
    return pl.lit(1.0 + grid.amounts_by_age) ** pl.col("age")


def _given_by(rule: Rule) -> list[str]:
    return [*{**rule.set, **rule.multiple, **rule.total}]


def _amount_of(status: str) -> str:
    return next(name for name, statuses in AMOUNTS.items() if status in statuses)


def _literal(name: str, value: Value) -> pl.Expr:
    return pl.lit(_number(name, value), pl.Float64) if name in NUMBERS else pl.lit(str(value))


def _with_values(rows: pl.DataFrame, given: Mapping[str, Value | list[Value]]) -> pl.DataFrame:
    parts = max(len(listed(value)) for value in given.values())
    # A date that is given one way takes the place of one that was given another way.
    dates = {RELATIVE.get(name, name) for name in given}
    stale = [name for name in rows.columns if RELATIVE.get(name, name) in dates and name not in given]
    rows = rows.with_columns(_COUNT / parts, *(pl.lit(None, rows.schema[name]).alias(name) for name in stale))
    return pl.concat(
        rows.with_columns(
            _literal(name, value[part] if isinstance(value, list) else value).alias(name)
            for name, value in given.items()
        )
        for part in range(parts)
    )


def _by_sex(rows: pl.DataFrame, women: float) -> pl.DataFrame:
    shares = (("F", women), ("M", 1 - women))
    return pl.concat(rows.with_columns(_COUNT * share, sex=pl.lit(sex)) for sex, share in shares if share)


def _in_words(given: Mapping[str, Value | list[Value]]) -> str:
    def one(value: Value) -> str:
        return str(value) if isinstance(value, str | date) else f"{value:,.10g}"

    return ", ".join(f"{name} is {' or '.join(map(one, listed(value)))}" for name, value in given.items())
