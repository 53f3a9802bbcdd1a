"""Printed grids of members: sheets, then placed figures, then cells, then census rows."""
