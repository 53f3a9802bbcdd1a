"""The record of runs, the DuckDB file derived from it, and what is drawn from them."""
