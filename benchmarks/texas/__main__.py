"""Texas Teachers at 31 August 2024, from its published grids and assumptions, beside its published results.

    python -m benchmarks.texas FOLDER [--sensitivities]

FOLDER holds the tables of GRS's valuation report as transcribed in github.com/donboyd5/pension_model.
Nothing is scaled or fitted. --sensitivities also varies what the sources leave open.
"""

import sys
from pathlib import Path

import polars as pl

from benchmarks.texas.plan import UNIT, Assumed, value
from schemas.results.liabilities import LiabilitiesByBenefit, LiabilitiesByStatus, LiabilitySensitivities

PVFB, ACCRUED = "present_value_of_benefits", "accrued_liability"
INACTIVE_VESTED = 7_509_703_539  # GRS's Table 2. The folder has only the inactive members' total.
COST = "Normal cost, % of pay"

SENSITIVITIES = {
    "Leavers take the better of refund and pension": Assumed(leavers_take_the_better=True),
    "Termination's row n applies at n years of service": Assumed(termination_row_is_service=True),
    "Termination goes on in place of early retirement": Assumed(early_retirement=False),
    "These three together": Assumed(
        leavers_take_the_better=True, termination_row_is_service=True, early_retirement=False
    ),
    "First unreduced year's rate up 10% for each year past the rule of 80": Assumed(retirement_loading=0.1),
    "0.2% a year become disabled": Assumed(disability_rate=0.002),
    "On death in service a spouse draws half the pension": Assumed(spouses_pension=True),
    "A quarter of retirees' pensions go on in full to a spouse": Assumed(joint_share=0.25),
    "The grid's pay is already the coming year's": Assumed(pay_is_last_years=False),
    "Members are spread over their bands": Assumed(spread_over_bands=True),
    "65% are women": Assumed(women=0.65),
}
COLUMNS = {
    "Future pay": "Present value of future pay",
    "Retirement": "… retirement",
    "Termination": "… termination and refunds",
    "In payment": "Pensions in payment",
    "PVFB": "PVFB, total",
    "Accrued": "Accrued liability, total",
    "Normal cost": COST,
}


def comparison(data: Path, assumed: Assumed) -> dict[str, tuple[float, float]]:
    """Each figure as published, and ours. Dollars are in billions, and rates in percent."""
    published = dict(pl.read_csv(data / "published_results.csv", infer_schema_length=None).rows())
    results = value(data, assumed).results
    active, in_pay, inactive = (
        results[LiabilitiesByStatus]
        .filter(pl.col("status").is_in(statuses))
        .select(pl.col(pl.Float64).sum())
        .row(0, named=True)
        for statuses in (["active"], ["retired", "disabled", "beneficiary"], ["deferred"])
    )
    benefits = dict(
        results[LiabilitiesByBenefit].filter(status="active").group_by("benefit").agg(pl.sum(PVFB)).rows()
    )
    shifted = dict(results[LiabilitySensitivities].select("shift", ACCRUED).rows())
    total = active[ACCRUED] + in_pay[ACCRUED] + inactive[ACCRUED]
    dollars = {
        "PVFB, total": (published["pvb_total"], active[PVFB] + in_pay[PVFB] + inactive[PVFB]),
        "Pensions in payment": (published["pvb_in_pay"], in_pay[PVFB]),
        "Inactive vested members": (INACTIVE_VESTED, inactive[PVFB]),
        "Other inactive members, and retirees' future survivor benefits": (
            published["pvb_inactive"] - INACTIVE_VESTED,
            0.0,
        ),
        "Actives": (published["pvb_active"], active[PVFB]),
        "… retirement": (published["pvb_active_retirement"], benefits["retirement"]),
        "… termination and refunds": (
            published["pvb_active_termination"],
            benefits["termination"] + benefits["refund"],
        ),
        "… disability": (published["pvb_active_disability"], benefits.get("disability", 0.0)),
        "… death": (published["pvb_active_death"], benefits.get("death", 0.0)),
        "Accrued liability, total": (published["aal_total"], total),
        "… actives": (published["aal_active"], active[ACCRUED]),
        "… rise at 6%": (published["npl_at_6pct"] - published["npl_at_7pct"], shifted[-0.01] - total),
        "… fall at 8%": (published["npl_at_7pct"] - published["npl_at_8pct"], total - shifted[0.01]),
        "Present value of future normal cost": (published["pvfnc"], active[PVFB] - active[ACCRUED]),
        "Present value of future pay": (published["pv_future_pay"], active["present_value_of_pay"]),
        "Payroll": (published["projected_payroll"], active["payroll"]),
    }
    cost = (100 * published["gross_normal_cost_rate"], 100 * active["normal_cost"] / active["payroll"])
    return {name: (theirs / 1e9, ours * UNIT / 1e9) for name, (theirs, ours) in dollars.items()} | {
        COST: cost
    }


def _difference(published: float, ours: float) -> str:
    return f"{ours / published - 1:+.1%}".replace("-", "−") if ours else ""


def _print_sensitivities(data: Path) -> None:
    print(f"\n| Difference from published | {' | '.join(COLUMNS)} |\n|---|{'--:|' * len(COLUMNS)}")
    for name, assumed in ({"As above": Assumed()} | SENSITIVITIES).items():
        figures = comparison(data, assumed)
        print(f"| {name} | {' | '.join(_difference(*figures[row]) for row in COLUMNS.values())} |")


def main(arguments: list[str]) -> int:
    folders = [Path(argument) for argument in arguments if argument != "--sensitivities"]
    if len(folders) != 1 or not (folders[0] / "published_results.csv").is_file():
        print(__doc__)
        return 2
    print("| $ billions | Published | Ours | Difference |\n|---|--:|--:|--:|")
    for name, (published, ours) in comparison(folders[0], Assumed()).items():
        print(f"| {name} | {published:.2f} | {ours:.2f} | {_difference(published, ours)} |")
    if "--sensitivities" in arguments:
        _print_sensitivities(folders[0])
    return 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
