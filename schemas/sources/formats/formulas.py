"""Formulas that were saved as 0, though their own cells give another result."""

import re
from collections.abc import Iterator, Mapping

_SAVED_AS_ZERO = re.compile(rb'<c r="([A-Z]+)(\d+)"[^>]*><f[^>/]*>([^<]{1,200})</f><v>0</v>')
_NUMBER = re.compile(rb'<c r="([A-Z]+\d+)"(?![^>]* t="[^n])[^>/]*>(?:<f[^<]*</f>)?<v>([-+.\deE]+)</v>')
_FILLED = re.compile(rb'<c r="([A-Z]+\d+)"[^>/]*>')
_ROUNDED = re.compile(rb"ROUND\((.*),\d\)")
_OPERAND = rb"(?:[A-Z]{1,3}\d+|\d+(?:\.\d+)?)"
_ARITHMETIC = re.compile(rb"%b(?:[-+*/]%b)*" % (_OPERAND, _OPERAND))


def false_zeros(xml: bytes) -> Iterator[tuple[bytes, int]]:
    """Each one's column and row. Only plain arithmetic on the sheet's own numbers can be told."""
    cells: dict[bytes, float] | None = None
    for letters, row, written in _SAVED_AS_ZERO.findall(xml):
        formula = written.replace(b"$", b"").replace(b" ", b"")
        formula = inner[1] if (inner := _ROUNDED.fullmatch(formula)) else formula
        if _ARITHMETIC.fullmatch(formula):
            if cells is None:
                cells = dict.fromkeys(_FILLED.findall(xml), float("nan"))
                cells |= {cell: float(number) for cell, number in _NUMBER.findall(xml)}
            if abs(_result(formula, cells)) >= 1:
                yield letters, int(row)


def _result(formula: bytes, cells: Mapping[bytes, float]) -> float:
    """NaN where it cannot be told. An empty cell is 0."""
    total = 0.0
    for sign, term in re.findall(rb"([-+]?)([^-+]+)", formula):
        product = -1.0 if sign == b"-" else 1.0
        for operator, operand in re.findall(rb"([*/]?)([^*/]+)", term):
            value = cells.get(operand, 0.0) if operand[:1].isalpha() else float(operand)
            product = product / (value or float("nan")) if operator == b"/" else product * value
        total += product
    return total
