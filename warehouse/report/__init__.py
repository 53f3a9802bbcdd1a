"""The Board report, its workbook and employers' rate notices, drawn from any recorded version."""

from warehouse.report.files import write_latest

__all__ = ["write_latest"]
