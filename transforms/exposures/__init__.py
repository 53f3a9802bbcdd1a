"""Member-year exposures: what became of each member from one census to the next."""
