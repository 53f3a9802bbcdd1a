"""The adjustments to annuities."""
