"""The year-end valuation, and how it ended."""
