"""A final version beside the year's estimate, as rows of text."""

from schemas.formats import percent, short_dollars
from schemas.results.estimates import FIGURES, RATIOS, EstimateDifferences, PlanEstimateDifferences
from warehouse.derived.run import StoredRun

_MOST_GROUPS = 10
_BY_GROUP = {
    "retirees": "Retirees",
    "rest": "Others",
    "normal_cost": "Normal cost",
    "funded_ratio": "Funded ratio",
    "contribution_rate": "Rate",
}

Table = tuple[str, list[str], list[list[str]]]


def since_the_estimate(run: StoredRun) -> list[Table]:
    """The title, headers and rows of the plan's table and of its rate groups'. Without an estimate, none."""
    plan = run[PlanEstimateDifferences].drop_nulls("difference")
    if plan.is_empty():
        return []
    rows = [
        [FIGURES[name], _written(name, estimate), _written(name, final), _written(name, change, sign=True)]
        for name, estimate, final, change in plan["figure", "estimate", "final", "difference"].rows()
    ]
    headers = ["", f"Version {plan['estimate_version'][0]}", f"Version {run.run.version}", "Difference"]
    tables = [(f"{run.year}: the difference from the estimate", headers, rows)]
    groups = run[EstimateDifferences].pivot("figure", index="rate_group", values="difference")
    if groups.height > 1:
        largest = groups.sort(groups["accrued_liability"].abs(), descending=True, maintain_order=True)
        names = [name for name in _BY_GROUP if groups[name].count()]
        rows = [
            [group["rate_group"], *(_written(name, group[name], sign=True) for name in names)]
            for group in largest.head(_MOST_GROUPS).rows(named=True)
        ]
        title = "Differences by rate group"
        if groups.height > _MOST_GROUPS:
            title = f"The {_MOST_GROUPS} largest of {groups.height:,} in the view estimate_differences"
        tables.append((title, ["Rate group", *(_BY_GROUP[name] for name in names)], rows))
    return tables


def _written(name: str, figure: float | None, sign: bool = False) -> str:
    if name in RATIOS or figure is None:
        return percent(figure, sign=sign)
    return "+" * (sign and figure >= 0.5) + short_dollars(figure)
