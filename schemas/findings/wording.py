"""Filling a template in. A parameter is plain data, and the template says how it is written.

| In a template | Gives |
|---|---|
| `{gap:dollars}`, `{gap:cents}`, `{gap:short_dollars}` | $1,234,567; $1,234,567.00; $1.2 million |
| `{rate:percent}`, `{rate:set_rate}` | 7.25%; the same, with a third decimal where it has one |
| `{groups:few}`, `{keys:all}` | A, B, C, D, E and 2 more; every one, with commas |
| `{keys:and}`, `{keys:or}`, `{reasons:semicolons}` | A and B; A or B; every one, with semicolons |
| `{differences:lines}`, `{corrections:sentences}` | Each on an indented line; one after another |
| `{years:count(year)}` | 1 year, or 2 years. A list is counted |
| `{lagged:if(yes|no)}` | The first words where the parameter is true, and otherwise any others |
| `{funded:.1%}`, `{held:,.0f}` | As Python writes them, but rounded as every printed figure is |
"""

import re
from collections.abc import Callable, Mapping
from string import Formatter
from typing import Any

from schemas import formats

_FEW = 5


def few(names: list[Any]) -> str:
    """The first few of a long list of names."""
    more = f" and {len(names) - _FEW:,} more" if len(names) > _FEW else ""
    return ", ".join(map(str, names[:_FEW])) + more


_FORMS: dict[str, Callable[[Any], str]] = {
    "dollars": formats.dollars,
    "cents": lambda value: formats.dollars(value, 2),
    "short_dollars": formats.short_dollars,
    "percent": formats.percent,
    "set_rate": formats.set_rate,
    "few": few,
    "all": lambda names: ", ".join(map(str, names)),
    "and": lambda names: " and ".join(map(str, names)),
    "or": lambda names: " or ".join(map(str, names)),
    "lines": lambda lines: "".join(f"\n    {line}" for line in lines),
    "sentences": " ".join,
    "semicolons": lambda names: "; ".join(map(str, names)),
}


class _Formatter(Formatter):
    def format_field(self, value: Any, format_spec: str) -> str:
        form, _, argument = format_spec.removesuffix(")").partition("(")
        if form in _FORMS:
            return _FORMS[form](value)
        if form == "count":
            return formats.counted(len(value) if isinstance(value, list) else value, argument)
        if form == "if":
            return argument.partition("|")[0 if value else 2]
        if isinstance(value, float) and (fixed := re.search(r"\.(\d+)([f%])$", format_spec)):
            value = formats.rounded(value, int(fixed[1]) + 2 * (fixed[2] == "%"))
        return format(value, format_spec)


def filled(text: str, parameters: Mapping[str, Any]) -> str:
    return _Formatter().vformat(text, (), parameters)


def parameters_in(text: str) -> set[str]:
    """The names in a template's braces, those within another's included."""
    fields = [(name, spec) for _, name, spec, _ in Formatter().parse(text) if name]
    return {name for name, _ in fields}.union(*(parameters_in(spec or "") for _, spec in fields))
