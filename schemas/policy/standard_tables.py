"""The SOA's tables and scales that an experience study ranks without being asked, as plan.toml names them."""

from typing import Any

Written = dict[str, Any]

SCALES: dict[str, Written] = {
    "MP-2020": {"male": "soa:3610", "female": "soa:3609"},
    "MP-2014": {"male": "soa:3135", "female": "soa:3136"},
    "Scale BB": {"male": "soa:1511", "female": "soa:1512"},
    "Scale AA": {"male": "soa:924", "female": "soa:923"},
}
USUAL_SCALE = "MP-2020"
"""What improves a candidate where neither it nor the current table has a scale."""

# The id of the women's employee table, and of their retiree table. The men's is the next id.
_PUB_2010 = {
    "PubG-2010": (3397, 3399),
    "PubG-2010(A)": (3421, 3425),
    "PubG-2010(B)": (3423, 3427),
    "PubT-2010": (3387, 3389),
    "PubT-2010(A)": (3405, 3409),
    "PubT-2010(B)": (3407, 3411),
    "PubS-2010": (3391, 3393),
    "PubS-2010(A)": (3413, 3417),
    "PubS-2010(B)": (3415, 3419),
}


def _pub(*women: int) -> Written:
    """Joined, so that the second table gives the ages that the first lacks."""
    tables = {sex: [f"soa:{one + step}" for one in women] for sex, step in (("male", 1), ("female", 0))}
    return tables | {"base_year": 2010}


def _rp_2014(*parts: int) -> Written:
    """Its ids each hold the tables of employees, healthy annuitants and disabled retirees, in that order."""
    ids = (("male", 3123), ("female", 3124))
    return {sex: [f"soa:{number}/{part}" for part in parts] for sex, number in ids} | {"base_year": 2014}


TABLES: dict[str, dict[str, Written]] = {
    "retiree_mortality": {
        **{f"{name} Retiree": _pub(retiree, employee) for name, (employee, retiree) in _PUB_2010.items()},
        "RP-2014 Healthy Annuitant": _rp_2014(2, 1),
    },
    "disabled_mortality": {
        "PubNS-2010 Disabled Retiree": _pub(3401),
        "PubS-2010 Disabled Retiree": _pub(3395),
        "RP-2014 Disabled Retiree": _rp_2014(3),
    },
    "survivor_mortality": {
        "Pub-2010 Contingent Survivor": _pub(3403, 3397),
        "Pub-2010(A) Contingent Survivor": _pub(3429, 3421),
        "Pub-2010(B) Contingent Survivor": _pub(3431, 3423),
        "PubG-2010 Retiree": _pub(3399, 3397),
        "RP-2014 Healthy Annuitant": _rp_2014(2, 1),
    },
    "active_mortality": {
        **{f"{name} Employee": _pub(employee, retiree) for name, (employee, retiree) in _PUB_2010.items()},
        "RP-2014 Employee": _rp_2014(1, 2),
    },
}
