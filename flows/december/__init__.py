"""The conditional December re-run."""
