"""Formulas that were saved as 0, as programs that cannot calculate do. Their own cells may tell."""

import ast
import html
import math
import operator
import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Any

from schemas.sources.read_log import column_index, letters

_FORMULA = rb"<f(?:[^>]*/>|[^>]*>([^<]*)</f>)"
_SAVED_AS_ZERO = re.compile(rb'<c r="([A-Z]+\d+)"(?![^>]* t="[bes])[^>]*>%b<v>0(?:\.0)?</v>' % _FORMULA)
_NUMBER = re.compile(
    rb'<c r="([A-Z]+\d+)"(?![^>]* t="[^n])[^>/]*>(?:<f[^>]*/>|<f[^<]*</f>)?<v>([-+.\deE]+)</v>'
)
_FILLED = re.compile(rb'<c r="([A-Z]+\d+)"[^>/]*>')
_RANGE = re.compile(r"([A-Z]{1,3})(\d+):([A-Z]{1,3})(\d+)")
_MOST_CELLS = 500
_NOISE = 1e-12

_OPERATIONS: dict[object, Callable[..., Any]] = {
    ast.Add: lambda first, second: _sum(first, second),
    ast.Sub: lambda first, second: _sum(first, -second),
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: math.pow,
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
    ast.Eq: operator.eq,
    ast.NotEq: operator.ne,
    ast.Lt: operator.lt,
    ast.LtE: operator.le,
    ast.Gt: operator.gt,
    ast.GtE: operator.ge,
    "SUM": lambda *values: _sum(*values),
    "AVERAGE": lambda *values: _sum(*values) / len(values),
    "PRODUCT": lambda *values: math.prod(values),
    "MIN": lambda *values: min(values, default=0.0),
    "MAX": lambda *values: max(values, default=0.0),
    "ABS": abs,
    "ROUND": lambda value, places: math.copysign(int(abs(value) * 10**places + 0.5), value) / 10**places,
}


def saved_zeros(xml: bytes) -> Iterator[tuple[int, int, bool | None]]:
    """Each one's column and row, and whether 0 is its true result: None where that is not known."""
    zeros = {cell.decode(): html.unescape(text.decode()) for cell, text in _SAVED_AS_ZERO.findall(xml)}
    sheet = _Sheet(xml if zeros else b"", zeros)
    for cell in zeros:
        name, result = cell.rstrip("0123456789"), sheet.value(cell)
        yield column_index(name), int(cell[len(name) :]), None if result is None else result == 0


def _sum(*values: float) -> float:
    """A spreadsheet takes what is left when large numbers cancel for 0."""
    total = math.fsum(values)
    return total if abs(total) > _NOISE * max(map(abs, values), default=0) else 0.0


class _Sheet:
    """A cell that is not among `_values` is empty, and one that is None there is not a known number."""

    def __init__(self, xml: bytes, zeros: dict[str, str]) -> None:
        self._values: dict[str, float | None] = {cell.decode(): None for cell in _FILLED.findall(xml)}
        self._values |= {cell.decode(): float(number) for cell, number in _NUMBER.findall(xml)}
        self._pending = dict(zeros)

    def value(self, cell: str) -> float | None:
        if (formula := self._pending.pop(cell, None)) is not None:
            self._values[cell] = None
            with suppress(ArithmeticError, LookupError, RecursionError, SyntaxError, TypeError, ValueError):
                text = _RANGE.sub(self._listed, formula.upper().replace("$", "").removeprefix("="))
                text = re.sub(r"(?<![<>])=", "==", text.replace("^", "**").replace("%", "/100"))
                self._values[cell] = self._result(
                    ast.parse(text.replace("<>", "!=").strip(), mode="eval").body
                )
        return self._values.get(cell, 0.0)

    def _listed(self, span: re.Match[str]) -> str:
        """A range as a list of its filled cells."""
        columns = range(column_index(span[1]), column_index(span[3]) + 1)
        rows = range(int(span[2]), int(span[4]) + 1)
        if not 0 < len(columns) * len(rows) <= _MOST_CELLS:
            raise ValueError("The range is too large to follow.")
        cells = (f"{letters(column)}{row}" for column in columns for row in rows)
        return f"[{','.join(cell for cell in cells if cell in self._values)}]"

    def _result(self, node: ast.expr) -> float:
        """The formula is only parsed as Python, and never run."""
        match node:
            case ast.Constant(value=int() | float() as number):
                return float(number)
            case ast.Name(id=cell) if re.fullmatch(r"[A-Z]{1,3}\d+", cell):
                if (found := self.value(cell)) is not None:
                    return found
            case ast.UnaryOp(op=sign, operand=operand):
                return self._applied(type(sign), [operand])
            case ast.BinOp(left, sign, right) | ast.Compare(left, [sign], [right]):
                return self._applied(type(sign), [left, right])
            case ast.Call(ast.Name("IF"), [test, then, otherwise]):
                return self._result(then if self._result(test) else otherwise)
            case ast.Call(ast.Name(name), parts):
                return self._applied(name, [one for part in parts for one in getattr(part, "elts", [part])])
        raise ValueError("This is not arithmetic on the sheet's own numbers.")

    def _applied(self, operation: object, parts: list[ast.expr]) -> float:
        return float(_OPERATIONS[operation](*map(self._result, parts)))
