"""Whether the data is plausible. `limits` is the table, and `evaluator` applies it."""
