"""How a year's files were admitted. Nobody supplies these: a run derives them, and stores them as inputs."""

from typing import Literal, get_args

from schemas import fields
from schemas.inputs.census import Census
from schemas.table import Input, Table, column

PartKind = Literal["sheet", "rows", "columns", "cells", "title", "note", "setting"]
Fate = Literal["used", "ignored", "left_out"]
Level = Literal["detail", "note", "warning"]


class CarriedCensus(Input, table="carried_census"):
    """The employers whose rows of the census are last year's, a year on."""

    employer_id: str = fields.employer_id()
    census_year: int = column("The last year for which its own extract was used.", "year")
    members: int = column("The rows that were carried forward, each with its `count`.", "count")
    reason: str = column("Why this year's extract was not used.")


class RetireeCensus(Census, table="retiree_census", member_level=True):
    """The rows in payment of a census that still lacks its actives. Such a year has no `census`."""


class AwaitedEmployers(Input, table="awaited_employers"):
    """The employers whose retirees are in the census, or that have none, and whose actives are not.

    A year has it if it has `retiree_census`, or if too few are unreported for the census to be an early one.
    """

    employer_id: str = fields.employer_id()
    members: int = column("Last year's actives who are nowhere in this year's extracts.", "count")


class SetAside(Input, table="set_aside"):
    """The rows of active and deferred members that came with a census of retirees, and were not valued."""

    employer_id: str = fields.employer_id()
    rows: int = column("The number of rows.", "count")


class CensusNotes(Input, table="census_notes"):
    """What was inferred from the extracts, or passed over in them."""

    level: str = column("`warning` or `note`.", isin=("warning", "note"))
    message: str = column("What it was, and in which files.")
    code: str = column("The finding's code, as the reference lists it.", optional=True)
    parameters: str = column("The finding's parameters, as JSON.", optional=True)


class PartsOfFiles(Table):
    """The columns of the read log, which a run keeps both as an input and as a result."""

    input: str = column("The input that the file is for.")
    file: str = column("The file, and its sheet where it has several.")
    part: str = column("The kind of part.", isin=get_args(PartKind))
    fate: str = column(
        "`used`; `ignored`, as a setting asks; or `left_out` by the reader.", isin=get_args(Fate)
    )
    parts: int = column("The number of rows, columns or other parts.", "count")
    places: str = column("Their rows or columns, as a spreadsheet names them.", optional=True)
    what: str = column("What they are, or what was found. No cell of a census extract is quoted.")
    level: str = column("A `note` or a `warning` was also printed; a `detail` was not.", isin=get_args(Level))
    code: str = column("The finding's code, as the reference lists it.", optional=True)
    layout: str = column("For an extract's columns: a fingerprint of its headers.", optional=True)
    parameters: str = column(
        "As JSON: the finding's parameters, or the positions of the columns that were used.", optional=True
    )


class FileParts(PartsOfFiles, Input, table="file_parts"):
    """What became of each part of each file that the year was read from."""
