"""What only an experience study reads."""

from schemas.table import Input


class StudyInput(Input):
    """A file in `inputs/` that no valuation reads or stores, so that changing it makes no new version.

    A study is given the rows of every year, and records them.
    """
