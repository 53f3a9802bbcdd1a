"""What each kind of benefit costs."""

from collections.abc import Iterator

import polars as pl

from schemas.results.liabilities import BENEFIT_NAMES
from schemas.results.summary import PlanBenefits, PlanCensus
from warehouse.report import statuses
from warehouse.report.exhibit import Columns, Exhibit, listing
from warehouse.report.forms import MONEY, OF_PAY, RATE, SHARE, TEXT
from warehouse.report.valuation import Valuation

_VALUES: Columns = {
    "Benefit": ("name", TEXT),
    "Value of all future benefits": ("present_value_of_benefits", MONEY),
    "Accrued liability": ("accrued_liability", MONEY),
}
_COSTS: Columns = {
    "Normal cost": ("normal_cost", MONEY),
    "Of pay": ("total_normal_cost_rate", OF_PAY),
    "Of pay, last year": ("last_rate", OF_PAY),
}


def by_benefit(valuation: Valuation) -> Iterator[Exhibit]:
    rate = valuation.row(PlanCensus)["total_normal_cost_rate"]
    names = pl.DataFrame({"benefit": list(BENEFIT_NAMES), "name": list(BENEFIT_NAMES.values())})
    last = valuation.last(PlanBenefits).filter("is_active")
    last = last.select("is_active", "benefit", last_rate="total_normal_cost_rate")
    both = valuation[PlanBenefits].join(last, on=["is_active", "benefit"], how="full", coalesce=True)
    rows = names.join(both, on="benefit", maintain_order="left")
    actives = rows.filter("is_active")
    # These rows are nearly the statuses, so they would give away one that is too small to show.
    others = rows.clear() if statuses.why_joined(valuation) else rows.filter(is_active=False)
    if actives.is_empty() or rate is None or rate <= 0:
        return
    largest = actives.drop_nulls("normal_cost").sort("normal_cost").row(-1, named=True)
    sentences = [f"The normal cost, with the members' part, is {RATE(rate)} of the members' expected pay."]
    if actives.height > 1:
        name = largest["name"][0].lower() + largest["name"][1:]
        sentences.append(f"The largest part, {SHARE(largest['normal_cost_share'])} of it, is for {name}.")
    yield Exhibit(
        "Liabilities and normal cost by benefit",
        sentences,
        listing("Active members", actives, {**_VALUES, **_COSTS}, total="Total"),
        listing("Other members", others, _VALUES, total="Total"),
        note="A pension that goes on to a survivor counts with the benefit that began it.",
    )
