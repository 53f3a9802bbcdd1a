"""The subject under which the reference lists each view, by the module that declares it."""

from schemas.table import Table

SUBJECTS = {
    "Start here": ("summary", "history"),
    "Assets": ("assets",),
    "The assumed return": ("rates", "markets", "building_blocks", "peers"),
    "Members and liabilities": (
        "liabilities",
        "bands",
        "participants",
        "maturity",
        "assumed_rates",
        "estimates",
    ),
    "Funding and layers": ("funding", "cost_method", "layers", "balance_sheet", "changes"),
    "Contributions": ("contributions",),
    "Another actuary's valuation": ("replication", "lives"),
    "Disclosures": ("disclosures", "solvency", "gasb", "statements"),
    "Annuity adjustments": ("dividends", "annuitants"),
    "Experience": (
        "exposures",
        "gain_sources",
        "gain_summaries",
        "experience_study",
        "experience_evidence",
        "experience_rates",
        "experience_economy",
        "experience_proposals",
    ),
    "Projections": ("projection",),
    "Data and checks": ("intake", "checks"),
    "The record": ("record",),
}


def subject_of(model: type[Table]) -> str:
    module = model.__module__.rpartition(".")[2]
    return next(subject for subject, modules in SUBJECTS.items() if module in modules)
