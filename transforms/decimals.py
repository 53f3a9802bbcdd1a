"""Comparisons and roundings that come out as in decimal arithmetic."""

import polars as pl


def exact(value: pl.Expr) -> pl.Expr:
    """A rate or ratio without its binary noise, so that 0.0775 − 0.0725 is 0.005 exactly."""
    return value.round(12)


def at_least(value: pl.Expr, threshold: pl.Expr | float) -> pl.Expr:
    return exact(value - threshold) >= 0


def above(value: pl.Expr, threshold: pl.Expr | float) -> pl.Expr:
    return exact(value - threshold) > 0


def nearest(value: pl.Expr, unit: pl.Expr | float) -> pl.Expr:
    """Round to a multiple of the unit. A half goes away from zero."""
    units = (value / unit).round(9)
    return exact(units.sign() * (units.abs() + 0.5).floor() * unit) + 0.0


def truncated(value: pl.Expr, unit: pl.Expr | float) -> pl.Expr:
    """Round toward zero to a multiple of the unit."""
    units = (value / unit).round(9)
    return exact(units.sign() * units.abs().floor() * unit) + 0.0


def share(part: pl.Expr, whole: pl.Expr) -> pl.Expr:
    """part / whole, or null where there is no whole."""
    return pl.when(whole != 0).then(part / whole)


def known_sum(parts: pl.Expr) -> pl.Expr:
    """The sum, or null if any part is. A plain sum would count an unknown part as 0."""
    return pl.when(parts.is_not_null().all()).then(parts.sum())
