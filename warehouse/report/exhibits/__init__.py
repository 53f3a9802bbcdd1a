"""The Board report's exhibits. Each function yields its exhibit if the valuation has the figures for it."""
