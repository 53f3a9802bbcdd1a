"""This valuation beside another actuary's: the figures, and the sources of the gap in the contribution."""
