"""Figures that remember their arithmetic, so that a workbook can hold it as formulas.

A figure is a float, and the page and the terminal treat it as one. In a workbook it is a formula over the
cells that hold its operands. An operand that no cell holds is written out in place. A formula is made of
numbers, operators and addresses alone, so no text of a user's can become one.
"""

import math
import operator
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any, NamedTuple, Self

_RANKS = {"+": 1, "-": 1, "*": 2, "/": 2, "^": 3}
_ATOM = 4
_FUNCTIONS: dict[str, Callable[[list[float]], float]] = {"SUM": math.fsum, "MAX": max, "MIN": min}


def _arithmetic(sign: str, apply: Callable[[float, float], float], swapped: bool = False) -> Any:
    def method(self: "Figure", other: float) -> "Figure":
        left, right = (other, self) if swapped else (self, other)
        return Figure(apply(float(left), float(right)), sign, (left, right))

    return method


class Figure(float):
    """With no `operation` it is a given number, which other cells can refer to."""

    operation: str
    operands: tuple[float, ...]

    def __new__(cls, value: float, operation: str = "", operands: tuple[float, ...] = ()) -> Self:
        figure = super().__new__(cls, value)
        figure.operation, figure.operands = operation, operands
        return figure

    __add__, __radd__ = _arithmetic("+", operator.add), _arithmetic("+", operator.add, True)
    __sub__, __rsub__ = _arithmetic("-", operator.sub), _arithmetic("-", operator.sub, True)
    __mul__, __rmul__ = _arithmetic("*", operator.mul), _arithmetic("*", operator.mul, True)
    __truediv__, __rtruediv__ = _arithmetic("/", operator.truediv), _arithmetic("/", operator.truediv, True)
    __pow__ = _arithmetic("^", operator.pow)

    def quoted(self) -> "Figure":
        """For a second cell, which refers to the one that holds this."""
        return Figure(self, "=", (self,))


def function(name: str, figures: Iterable[float]) -> Figure:
    """`SUM`, `MAX` or `MIN`."""
    operands = tuple(figures)
    return Figure(_FUNCTIONS[name]([*map(float, operands)]), name, operands) if operands else Figure(0.0)


def total(figures: Iterable[float]) -> Figure:
    return function("SUM", figures)


class Address(NamedTuple):
    sheet: str
    row: int
    column: int


class Formulas:
    """The formulas of one sheet. `addresses` are those of all the workbook's figures, by `id`."""

    def __init__(self, sheet: str, addresses: Mapping[int, Address]) -> None:
        self._sheet, self._addresses = sheet, addresses

    def of(self, figure: Figure, cell: Address) -> str | None:
        """None for a given number, in the first cell that holds it."""
        if (home := self._addresses[id(figure)]) != cell:
            return f"={self._named(home)}"
        return f"={self._spelled_out(figure)[0]}" if figure.operation else None

    def _spelled_out(self, figure: Figure) -> tuple[str, int]:
        """With the rank of its last operation."""
        sign, operands = figure.operation, figure.operands
        if sign in _FUNCTIONS:
            return f"{sign}({','.join(self._ranges(operands))})", _ATOM
        if sign == "=":
            return self._operand(operands[0])
        (left, left_rank), (right, right_rank) = map(self._operand, operands)
        left = left if left_rank >= _RANKS[sign] else f"({left})"
        right = right if right_rank > _RANKS[sign] else f"({right})"
        return f"{left}{sign}{right}", _RANKS[sign]

    def _operand(self, value: float) -> tuple[str, int]:
        if address := self._addresses.get(id(value)):
            return self._named(address), _ATOM
        if isinstance(value, Figure) and value.operation:
            return self._spelled_out(value)
        return repr(float(value)).removesuffix(".0").upper(), _ATOM if value >= 0 else 0

    def _ranges(self, operands: tuple[float, ...]) -> Iterator[str]:
        """Cells that follow one another down a column are one range."""
        runs: list[list[Address] | str] = []
        for value in operands:
            address = self._addresses.get(id(value))
            last = runs[-1] if runs else None
            if address is None:
                runs.append(self._operand(value)[0])
            elif isinstance(last, list) and last[-1] == address._replace(row=address.row - 1):
                last.append(address)
            else:
                runs.append([address])
        for run in runs:
            if isinstance(run, str):
                yield run
            else:
                yield self._named(run[0]) + (f":{_cell(run[-1])}" if len(run) > 1 else "")

    def _named(self, address: Address) -> str:
        from xlsxwriter.utility import quote_sheetname

        elsewhere = f"{quote_sheetname(address.sheet)}!" if address.sheet != self._sheet else ""
        return elsewhere + _cell(address)


def _cell(address: Address) -> str:
    from xlsxwriter.utility import xl_rowcol_to_cell

    return str(xl_rowcol_to_cell(address.row, address.column))
