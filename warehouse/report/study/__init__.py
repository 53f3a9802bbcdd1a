"""An experience study's report and workbook, drawn from the tables recorded with it."""

from warehouse.report.exhibits.last_study import latest_study
from warehouse.report.study.files import write_study

__all__ = ["latest_study", "write_study"]
