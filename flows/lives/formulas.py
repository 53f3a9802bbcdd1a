"""A benefit formula as a table: a column for each of its parts, and a row for each age at exit."""

from collections.abc import Sequence
from functools import reduce
from operator import mul
from typing import assert_never

from flows.lives.tables import Cells, given, table
from transforms.liabilities.sample_amounts import Formula, Quantity
from warehouse.report.exhibit import Grid
from warehouse.report.forms import CENTS, COUNT, FACTOR, FINE_FACTOR, FINE_RATE, TENTHS
from warehouse.report.live import Figure, function

_FORMS = {"dollars": CENTS, "years": FACTOR, "rate": FINE_RATE, "factor": FINE_FACTOR, "flag": COUNT}


class FormulaTable:
    """`years` are the rows of the formula that are shown. `amounts` and `early` are by those."""

    def __init__(self, formula: Formula, years: Sequence[int]) -> None:
        self._years, self._columns = years, dict[Quantity, list[Figure]]()
        self._ages = formula.award.exit.age.ravel()[years].tolist()
        self.amounts = dict(zip(years, self._figures(formula.amount), strict=True))
        early = [cells for one, cells in self._columns.items() if one.name == "Early factor"]
        self.early = dict(zip(years, early[0], strict=True)) if early else {}

    def grid(self, title: str) -> Grid:
        columns: Cells = {"Age at exit": (TENTHS, self._ages)}
        for one, cells in self._columns.items():
            heading = one.name.replace(".", ".\n")  # A long key would otherwise fold within a word.
            while heading in columns:
                heading += " (again)"
            columns[heading] = (_FORMS[one.unit], cells)
        return table(title, columns)

    def _figures(self, quantity: Quantity) -> list[Figure]:
        if quantity in self._columns:
            return self._columns[quantity]
        operands = [
            self._figures(one) if isinstance(one, Quantity) else [one] * len(self._years)
            for one in quantity.of
        ]
        if quantity.operation == "given":
            figures = given(quantity.values[self._years])
        else:
            figures = [_applied(quantity, cells) for cells in zip(*operands, strict=True)]
        if quantity.name:
            self._columns[quantity] = figures
        return figures


def _applied(quantity: Quantity, cells: tuple[float, ...]) -> Figure:
    match quantity.operation:
        case "product" | "given":
            first, *others = (one for one in cells if isinstance(one, Figure) or one != 1 or len(cells) == 1)
            product: Figure = reduce(
                mul, others, first.quoted() if isinstance(first, Figure) else Figure(first)
            )
            return product
        case "sum" | "max" | "min":
            return function(quantity.operation.upper(), cells)
        case "excess":
            return function("MAX", (cells[0] - cells[1], 0.0))
        case _:
            assert_never(quantity.operation)
