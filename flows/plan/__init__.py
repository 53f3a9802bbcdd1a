"""A plan folder: reading it, cutting it into years, and telling which of them are up to date."""
