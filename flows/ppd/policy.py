"""plan.toml for an imported plan: its latest published terms, with whatever is not published marked."""

import json
import re

from flows.ppd.history import History, plausible
from flows.ppd.source import Row

_ISO, _US = r"\d{4}-(\d\d)-(\d\d).*", r"(\d\d?)/(\d\d?)/\d+"
_ASSUMED = "# ASSUMED: the file does not say."


def opening_rate(history: History) -> float:
    """The rate in force during the first year is the one that the valuation before it used."""
    return plausible(history.before, "assumed_return") or history.rows[0]["assumed_return"]


def plan_toml(key: str, history: History, published: list[Row]) -> str:
    """A year that cannot be valued may still give a term of the policy."""
    first, last = history.rows[0], history.rows[-1]
    rows = [row for row in published if row.year <= last.year]
    name = "".join(filter(str.isprintable, last.cells.get("name", key)))
    slug = re.sub(r"[^a-z0-9]+", "-", key.lower().replace("'", "")).strip("-")
    plan_id = f"ppd-{slug}" if "id" in last.cells else slug or "plan"
    growth, inflation = _latest(rows, "payroll_growth", 0, 0.1), _latest(rows, "inflation", 0, 0.1)
    lines = [
        f"# From {last.format.publisher}.",
        "# Review every line marked ASSUMED. README.md says how the inputs were made.",
        "",
        "[plan]",
        f'id = "{plan_id[:64]}"',
        f"name = {json.dumps(name, ensure_ascii=False)}",
        _year_end(last),
        f"first_year = {first.year}",
        "",
        "[assumptions]",
        f"assumed_return = {opening_rate(history)}  # Its later changes are in inputs/decisions.csv.",
        *([_line("payroll_growth", growth, "payroll_growth")] if growth else []),
        *([_line("inflation", inflation, "inflation")] if inflation else []),
        "",
        "[assets]",
        *_smoothing(rows),
        "",
        "[amortization]",
        *_amortization(rows, first.year, grows=growth is not None),
    ]
    return "\n".join(lines) + "\n"


def _latest(rows: list[Row], name: str, low: float, high: float) -> Row | None:
    """The last row that gives the figure within these bounds."""
    given = [row for row in rows if row.get(name) is not None and low <= row[name] <= high]
    return given[-1] if given else None


def _line(key: str, row: Row, name: str, value: object = None) -> str:
    shown = json.dumps(row[name] if value is None else value)
    return f"{key} = {shown}  # From {row.format.columns[name]}, {row.year}."


def _year_end(row: Row) -> str:
    for pattern in (_ISO, _US):
        if found := re.fullmatch(pattern, row.cells.get("year_end", "")):
            return _line("year_end", row, "year_end", f"{int(found[1]):02}-{int(found[2]):02}")
    return f'year_end = "06-30"  {_ASSUMED} It dates the valuation, and changes no figure.'


def _smoothing(rows: list[Row]) -> list[str]:
    period = _latest(rows, "smoothing_years", 0, 30)
    if period is None:
        return [f"years = 5  {_ASSUMED}"]
    if period["smoothing_years"] <= 1:
        return [_line("method", period, "smoothing_years", "market")]
    lines = [_line("years", period, "smoothing_years", round(period["smoothing_years"]))]
    if top := _latest(rows, "corridor_top", 1.01, 1.99):
        lines.append(_line("corridor", top, "corridor_top", round(top["corridor_top"] - 1, 12)))
    return lines


def _amortization(rows: list[Row], first_year: int, grows: bool) -> list[str]:
    level, kind = _latest(rows, "level_percent", 0, 1), _latest(rows, "period_kind", 1, 3)
    if level and (grows or not level["level_percent"]):
        pattern = "level_percent" if level["level_percent"] else "level_dollar"
        paid = _line("pattern", level, "level_percent", pattern)
    elif grows:
        paid = f'pattern = "level_percent"  {_ASSUMED}'
    else:
        paid = 'pattern = "level_dollar"  # ASSUMED: the file gives no payroll growth.'
    period = _latest(rows, "period", 1, 100)
    if period is None:
        return [f'method = "layered"  {_ASSUMED}', f"years = 20  {_ASSUMED}", paid]
    recent = [row["period"] for row in rows if period.year - 2 <= row.year <= period.year]
    counts_down = len(recent) == 3 and recent[0] - 1 == recent[1] == recent[2] + 1
    closed = kind["period_kind"] != 1 if kind else counts_down
    years = round(period["period"]) + (period.year - first_year if closed else 0)
    method = "closed" if closed else "rolling"
    seen = "counts down" if closed else "does not count down"
    return [
        _line("method", kind, "period_kind", method)
        if kind
        else f'method = "{method}"  # ASSUMED: the published period {seen}.',
        _line("years", period, "period", min(max(years, 1), 100))
        + (f" It had {period['period']:g} years left then." if closed else ""),
        paid,
    ]
