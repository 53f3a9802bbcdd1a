"""Delray Beach, Seattle and LACERS beside their published valuations, with each guess varied in turn.

    python -m benchmarks.real_plans [PLAN ...]

Each column is `pensionflow compare FOLDER`, with `--set` for each setting of one guess below. A cell is ours
over the published figure, less 1.
"""

import sys
from pathlib import Path

import polars as pl

import pensionflow
from benchmarks.published import difference
from schemas.policy.assignments import read_settings

ROOT = Path(__file__).parents[1]
FOLDERS = {
    "delray-beach": ROOT / "pensionflow/_demo/plans/delray-beach",
    "seattle": ROOT / "examples/seattle",
    "lacers": ROOT / "examples/lacers",
}
GRIDS = "inputs.census.grids"
_FUTURE_SERVICE = (
    "{ greater_of = [{ dollars = 6000, when = { service = 10 } }, { sum = ["
    "{ accrual = [{ rate = 0.025 }] }, { accrual = [{ rate = 0.005 }], earned_from = 2015-10-01 }] }] }"
)
GUESSES = {
    "delray-beach": {
        "Nobody elected 3%": [f"{GRIDS}.actives.rules.elected_{n}.share=0" for n in (1, 2, 3)],
        "3% is for future service only": [
            f"tiers.{tier}_elected.pension={_FUTURE_SERVICE}"
            for tier in ("before_2010", "grandfathered", "after_2010")
        ],
        "Pay stops at exit": ["valuation.pay_in_year_of_exit=until_exit"],
        "The accrued pension follows disability": ["tiers.before_2010.disability.then={accrued_pension=1}"],
        "20% of actives are women": [f"{GRIDS}.actives.women=0.2"],
        "60% of actives are women": [f"{GRIDS}.actives.women=0.6"],
        "Refunds earn 3%": ["tiers.before_2010.refund.interest=0.03"],
        "No retiree has a survivor": [f"{GRIDS}.inactives.rules.retirees.set.form=life"],
        "All inactive members are grandfathered": [f"{GRIDS}.inactives.rules.by_age.where.age_from=0"],
    },
    "seattle": {
        "The option basis has no COLA": ["tiers.members.option_basis.cola=0"],
        "The coming year's pay is a raise higher": [f"{GRIDS}.actives.pay=last_year"],
        "Decrements fall at the ends of the year": ["valuation.decrement_timing=year_end"],
        "A fifth of retirees have a survivor": [
            f"{GRIDS}.retirees.rules.joint={{share=0.2, set={{form='joint_survivor', survivor_share=1}}}}"
        ],
    },
    "lacers": {
        "Decrements fall at the start of the year": [
            "valuation.decrement_timing=year_end",
            "valuation.timing={termination='start', disability='start', death='start'}",
        ],
        "Decrements fall at the ends of the year": ["valuation.decrement_timing=year_end"],
        "30% of Tier 1 are women": [f"{GRIDS}.tier_1.women=0.3"],
        "50% of Tier 1 are women": [f"{GRIDS}.tier_1.women=0.5"],
        "Pensions fall 3% with each year of age": [f"{GRIDS}.retirees.amounts_by_age=-0.03"],
    },
}


def compared(plan: str, guess: str | None = None) -> pensionflow.CompareResult:
    settings = read_settings(GUESSES[plan][guess] if guess else [], "--set")
    return pensionflow.open(FOLDERS[plan]).compare(settings)


def by_name(result: pensionflow.CompareResult) -> dict[str, tuple[float, float]]:
    """Each figure as published, and ours, under a name such as `accrued_liability active`."""
    name = pl.concat_str("figure", "status", "benefit", "tier", separator=" ", ignore_nulls=True)
    rows = result.figures.select(name, "published", "computed").rows()
    return {name: (published, ours) for name, published, ours in rows}


def main(plans: list[str]) -> int:
    if not set(plans) <= set(FOLDERS):
        print(f"{__doc__}\nThe plans are {', '.join(FOLDERS)}.")
        return 2
    for plan in plans or FOLDERS:
        columns = {guess or "As entered": by_name(compared(plan, guess)) for guess in (None, *GUESSES[plan])}
        print(f"\n| {plan} | {' | '.join(columns)} |\n|---{'|--:' * len(columns)}|")
        for name in columns["As entered"]:
            print(f"| {name} | {' | '.join(difference(*column[name]) for column in columns.values())} |")
    return 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
