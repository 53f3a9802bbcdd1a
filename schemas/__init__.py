"""What data means: plan.toml, every input and result table, and reading users' files."""
