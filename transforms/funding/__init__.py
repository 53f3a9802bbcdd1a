"""The rate groups, with their liabilities and their share of the assets."""
