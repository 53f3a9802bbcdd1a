"""`serve`: Prefect's runner, and the loops beside it that start, retry and watch over its runs."""
