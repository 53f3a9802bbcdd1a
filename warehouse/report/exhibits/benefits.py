"""What each kind of benefit costs."""

from collections.abc import Iterator

import polars as pl

from schemas.results.liabilities import BENEFIT_NAMES, LiabilitiesByBenefit, LiabilitiesByStatus
from warehouse.report.exhibit import Columns, Exhibit, listing
from warehouse.report.forms import MONEY, OF_PAY, RATE, SHARE, TEXT
from warehouse.report.valuation import Valuation

_VALUES: Columns = {
    "Benefit": ("name", TEXT),
    "Value of all future benefits": ("present_value_of_benefits", MONEY),
    "Accrued liability": ("accrued_liability", MONEY),
}
_COSTS: Columns = {"Normal cost": ("normal_cost", MONEY), "Of pay": ("cost_rate", OF_PAY)}


def by_benefit(valuation: Valuation) -> Iterator[Exhibit]:
    rows, is_active = valuation[LiabilitiesByBenefit], pl.col("status") == "active"
    payroll = float(valuation[LiabilitiesByStatus]["payroll"].sum())
    actives = _summed(rows.filter(is_active), payroll)
    if not payroll or (cost := float(actives["normal_cost"].sum())) <= 0:
        return
    largest = actives.sort("normal_cost").row(-1, named=True)
    sentences = [
        f"The normal cost, with the members' part, is {RATE(cost / payroll)} of the members' expected pay."
    ]
    if actives.height > 1:
        name = largest["name"][0].lower() + largest["name"][1:]
        sentences.append(f"The largest part, {SHARE(largest['normal_cost'] / cost)} of it, is for {name}.")
    yield Exhibit(
        "Liabilities and normal cost by benefit",
        sentences,
        listing("Active members", actives, {**_VALUES, **_COSTS}, total="Total"),
        listing("Other members", _summed(rows.filter(~is_active), payroll), _VALUES, total="Total"),
        note="A pension that goes on to a survivor counts with the benefit that began it.",
    )


def _summed(rows: pl.DataFrame, payroll: float) -> pl.DataFrame:
    names = pl.DataFrame({"benefit": list(BENEFIT_NAMES), "name": list(BENEFIT_NAMES.values())})
    sums = rows.group_by("benefit").agg(
        pl.sum("present_value_of_benefits", "accrued_liability", "normal_cost")
    )
    return names.join(sums, on="benefit", maintain_order="left").with_columns(
        cost_rate=pl.col("normal_cost") / payroll
    )
