"""When the unfunded liability is paid off, and the disclosures of GASB 67/68 and ASOP 4.

Each year's balance depends on the last, so these work on NumPy grids: a row for each future year, from the
one after the valuation, and a column for each rate group.
"""
