"""Market value, and its smoothing into actuarial value."""
