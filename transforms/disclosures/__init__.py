"""GASB 67/68 and ASOP 4."""
