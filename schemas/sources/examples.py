"""A template's example rows are made up, and are never valued."""

MARK = "MADE-UP EXAMPLE"
