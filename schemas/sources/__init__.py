"""Reading users' files into the declared tables."""

from schemas.sources.cells import read_text
from schemas.sources.folder import census_digest, census_years, read_inputs
from schemas.sources.tables import read_table

__all__ = ["census_digest", "census_years", "read_inputs", "read_table", "read_text"]
