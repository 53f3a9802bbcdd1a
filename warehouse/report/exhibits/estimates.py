"""An estimate from the retirees alone, and how far the final figures are from the year's estimate."""

from collections.abc import Iterator

import polars as pl

from schemas.formats import counted
from schemas.inputs.admission import AwaitedEmployers
from schemas.results.estimates import FIGURES, EstimateDifferences, PlanEstimateDifferences, RetireeEstimates
from schemas.results.rates import RateDecisions
from warehouse.derived.estimates import estimate_before
from warehouse.report.exhibit import Columns, Exhibit, Grid, Line, listing, statement, transposed
from warehouse.report.figures import FEW
from warehouse.report.forms import ASSUMED, MONEY, RATE, TEXT
from warehouse.report.valuation import Valuation

col = pl.col
_FORMS = dict.fromkeys(FIGURES, MONEY) | {"funded_ratio": RATE, "contribution_rate": RATE}
_REPRICED = col("rest") - col("rest_rolled") + col("new_retirees")
_PARTS: Columns = {
    "Actives and deferred members, a year earlier": ("rest_last_year", MONEY),
    "A year's interest and normal cost, less expected payments": (
        col("rest_rolled") - col("rest_last_year"),
        MONEY,
    ),
    "Pensions that they have begun": (-col("new_retirees"), MONEY),
    "A new assumed return, and rate groups that all have left": (
        pl.when(_REPRICED.abs() >= 0.5).then(_REPRICED),
        MONEY,
    ),
    "Other members, rolled forward": ("rest", MONEY),
    "Retirees and beneficiaries, valued": ("retirees", MONEY),
    "Accrued liability": ("accrued_liability", MONEY),
}
_BY_GROUP = {
    "Retirees": "retirees",
    "Other members": "rest",
    "Accrued liability": "accrued_liability",
    "Normal cost": "normal_cost",
    "Funded ratio": "funded_ratio",
    "Employer rate": "contribution_rate",
}


def retirees_alone(valuation: Valuation) -> Iterator[Exhibit]:
    if RetireeEstimates not in valuation:
        return
    whole = valuation[RetireeEstimates].drop("rate_group", "account").sum()
    awaited = valuation[AwaitedEmployers].height
    yield Exhibit(
        "Retirees valued, other members rolled forward",
        [
            f"The pensions in payment are valued from this year's census, at {MONEY(whole['retirees'][0])}.",
            f"The extracts of {counted(awaited, 'employer')} have not come, so the liability of active and "
            f"deferred members, {MONEY(whole['rest'][0])}, is rolled forward from the last valuation.",
        ],
        transposed(
            "How the estimate is made up",
            whole,
            ["Amount"],
            _PARTS,
            strong=["Other members, rolled forward", "Accrued liability"],
        ),
        note="A member who retired during the year moves from one part to the other, and is counted once.",
    )


def since_the_estimate(valuation: Valuation) -> Iterator[Exhibit]:
    plan, early = valuation[PlanEstimateDifferences], estimate_before(valuation)
    if not early or not plan["difference"].count():
        return
    rows = {row["figure"]: row for row in plan.rows(named=True)}
    liability, version = rows["accrued_liability"], early.run.version
    kind = ", which valued the retirees alone" * (RetireeEstimates in early)
    was, now = (one[RateDecisions]["rate_after"].first() for one in (early, valuation))
    sentences = [
        f"The accrued liability is {_beside(liability['difference'])} in the estimate, version {version}"
        f"{kind}.",
        f"The estimate was valued at {ASSUMED(was)}, and this version at {ASSUMED(now)}." * (was != now),
    ]
    lines = (
        Line(
            FIGURES[name],
            _FORMS[name],
            [row["estimate"], row["final"], row["difference"]],
            name == "accrued_liability",
        )
        for name, row in rows.items()
        if row["difference"] is not None
    )
    yield Exhibit(
        "The difference from the estimate",
        sentences,
        statement("The plan", [f"Estimate, version {version}", "Final", "Difference"], lines),
        _by_group(valuation),
        note="A difference is the final figure less the estimate's. That of a ratio or a rate is in points.",
    )


def _beside(difference: float) -> str:
    if abs(difference) < 0.5:
        return "the same as"
    return f"{MONEY(abs(difference))} {'more' if difference > 0 else 'less'} than"


def _by_group(valuation: Valuation) -> Grid:
    groups = valuation[EstimateDifferences].pivot("figure", index="rate_group", values="difference")
    groups = valuation.named(groups).sort(
        col("accrued_liability").abs(), descending=True, maintain_order=True
    )
    return listing(
        "Differences by rate group, the largest first",
        groups if groups.height > 1 else groups.clear(),
        {"Rate group": ("name", TEXT)} | {label: (name, _FORMS[name]) for label, name in _BY_GROUP.items()},
        shown=FEW,
    )
