"""The columns of `published_figures`."""

from tests.schemas.columns.cases import cases, table
from tests.schemas.keys import plans

_ROW = dict.fromkeys(("rate_group", "status", "benefit", "tier", "rate", "amount", "years", "number"), "")
_ROW |= {"year": 2025, "tolerance": 0.02, "source": "A firm"}
_NARROW = {"rate_group": "A", "status": "active", "benefit": "retirement", "tier": "one"}
COMPARED = plans.VALUED.having(
    'tiers.two.extends = "one"',
    census_2025=f"{plans.MEMBERS}5,B,active,two,F,1980-06-30,9,60000,\n",
    published_figures=table(
        {"figure": "accrued_liability", "amount": 120_000, **_NARROW},
        {"figure": "members", "number": 5},
        {"figure": "average_age", "years": 55},
        {"figure": "member_rate", "rate": 0.05},
        {"figure": "years_to_half", "years": 12},
        **_ROW,
    ),
)

READ = [
    *cases(COMPARED, "published_figures", row=0, figure="normal_cost", amount=210_000, tolerance=0.3),
    *cases(COMPARED, "published_figures", row=0, rate_group="B", status="retired", tier="two"),
    *cases(COMPARED, "published_figures", row=0, benefit="termination", source="Another"),
    *cases(COMPARED, "published_figures", row=1, number=6),
    *cases(COMPARED, "published_figures", row=2, years=56),
    *cases(COMPARED, "published_figures", row=3, rate=0.06),
]
UNREAD = cases(COMPARED, "published_figures", tolerance=0.05)
