"""The Society of Actuaries' XTbML files: a user's own, or those that come with pymort."""

from importlib.util import find_spec
from pathlib import Path
from xml.etree import ElementTree

import polars as pl

from schemas.errors import Fault, Refusal

_AXES = {("age",): ["age"], ("age", "year"): ["age", "calendar_year"]}
_AS_CSV = "Save the rates that you want as a CSV file with the columns age and rate."


def bundled(table: str, place: str) -> Path:
    # pymort is not imported: that would load pandas, for the sake of one file.
    package = find_spec("pymort")
    path = Path(str(package and package.origin)).parent / "table_xml" / f"t{int(table[4:14])}.xml"
    if not path.is_file():
        remedy = "Check the id, or save the SOA's own XTbML or xlsx file in tables/ and name that."
        raise Refusal(Fault(place, "no SOA table with this id is installed", remedy, value=table))
    return path


def read(content: bytes, place: str) -> tuple[str, pl.DataFrame]:
    """The table's name and kind, and its rates by age, or by age and calendar year."""
    try:
        root = ElementTree.fromstring(content.lstrip())
    except (ElementTree.ParseError, LookupError, ValueError) as error:
        raise Refusal(Fault(place, f"this is not well-formed XML: {error}", "Download it again.")) from None
    tables = root.findall("{*}Table")
    if len(tables) != 1:
        cause = (
            f"the file holds {len(tables)} tables, as a select table does" if tables else "this is not XTbML"
        )
        raise Refusal(Fault(place, cause, _AS_CSV))
    axes = tuple(
        (axis.findtext("{*}AxisName") or axis.get("id") or "").strip().lower()
        for axis in tables[0].iterfind("{*}MetaData/{*}AxisDef")
    )
    if axes not in _AXES:
        raise Refusal(Fault(place, f"the table is by {' and '.join(axes) or 'nothing'}, not by age", _AS_CSV))
    if (tables[0].findtext("{*}MetaData/{*}ScalingFactor") or "").strip() not in ("", "0"):
        raise Refusal(Fault(place, "the rates have a scaling factor", _AS_CSV))
    try:
        rows = [
            (*([int(outer.get("t", ""))] if len(axes) == 2 else []), int(cell.get("t", "")), float(cell.text))
            for outer in tables[0].iterfind("{*}Values/{*}Axis")
            for cell in outer.iterfind(".//{*}Y")
            if cell.text and cell.text.strip()
        ]
        if not all(0 <= row[0] <= 200 and (len(row) == 2 or 1800 <= row[1] <= 2300) for row in rows):
            raise ValueError("an age or a year is out of range")
    except ValueError as error:
        raise Refusal(
            Fault(place, f"a rate or its age cannot be read: {error}", "Download it again.")
        ) from None
    schema = {**dict.fromkeys(_AXES[axes], pl.Int64()), "rate": pl.Float64()}
    name, kind = (root.findtext(f".//{{*}}{tag}", "").strip() for tag in ("TableName", "ContentType"))
    title = f"{name} ({kind})" if kind else ""
    return title, pl.DataFrame(rows, schema, orient="row").filter(pl.col("age") <= 130)
