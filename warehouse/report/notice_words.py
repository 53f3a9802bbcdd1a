"""The sentences that open a rate notice. `groups` are the employer's, each with `last` year's row."""

from typing import Any

from schemas.policy.core import Identity
from warehouse.report import reasons, words
from warehouse.report.comparisons import is_nothing, moved
from warehouse.report.forms import DAY, DOLLARS, RATE, YEAR, listed

Figures = dict[str, Any]

_NAMED = 2


def years(groups: list[Figures]) -> str:
    """Classes may differ in their lag."""
    return listed([YEAR(year) for year in sorted({group["contribution_year"] for group in groups})])


def dates(groups: list[Figures], plan: Identity) -> str:
    def period(year: int) -> str:
        first, last = plan.plan_year(year)
        return f"from {DAY(first)} to {DAY(last)}"

    when = sorted({group["contribution_year"] for group in groups})
    if len(when) == 1:
        return f"{'It applies' if len(groups) == 1 else 'They apply'} {period(when[0])}."
    return " ".join(f"{YEAR(year)} runs {period(year)}." for year in when)


def opening(groups: list[Figures], estimate: bool) -> list[str]:
    your = "Your estimated" if estimate else "Your"
    sentences = _several(groups, your) if len(groups) > 1 else _one(groups[0], your)
    if any(group["contribution_rate"] is not None for group in groups) and not any(
        group["last"] and group["last"]["contribution_rate"] is not None for group in groups
    ):
        sentences.append("No earlier valuation gave you a rate to compare with.")
    remarks: dict[str, list[str]] = {}
    for group in groups:
        for remark in _remarks(group):
            remarks.setdefault(remark, []).append(group["rate_group"])
    for remark, names in remarks.items():
        where = listed(names) if len(names) <= _NAMED else f"{len(names)} of them"
        sentences.append(
            f"{remark[0].upper()}{remark[1:]}." if len(groups) == 1 else f"For {where}, {remark}."
        )
    return sentences


def _one(group: Figures, your: str) -> list[str]:
    year, rate, amount = group["contribution_year"], group["contribution_rate"], group["contribution_amount"]
    last = group["last"] or {}
    when = f"in {YEAR(last.get('contribution_year'))}"
    if last.get("contribution_year") == year:  # The lag was shortened.
        when = "in the last valuation"
    year = YEAR(year)
    if rate is None and amount is None:
        return [f"The contribution for {year} is billed in dollars to your pool as a whole."]
    if rate is None:
        change = moved(amount, last.get("contribution_amount"), DOLLARS, when)
        return [
            f"{your} contribution for {year} is {DOLLARS(amount)}{change}.",
            "It is billed in dollars, not as a rate of pay.",
        ]
    change = moved(rate, last.get("contribution_rate"), RATE, when)
    sentences = [f"{your} contribution rate for {year} is {RATE(rate)} of pay{change}."]
    if None not in (amount, group["contribution_payroll"]):
        added = f"and with your agreed {DOLLARS(group['addition_amount'])}, "
        sentences.append(
            f"On an expected payroll of {DOLLARS(group['contribution_payroll'])}, "
            f"{added * (not is_nothing(group['addition_amount']))}that comes to {DOLLARS(amount)}."
        )
    return sentences


def _several(groups: list[Figures], your: str) -> list[str]:
    when = years(groups)
    if len(groups) <= _NAMED and all(group["contribution_rate"] is not None for group in groups):
        rates = [f"{RATE(group['contribution_rate'])} of pay for {group['rate_group']}" for group in groups]
        sentences = [f"{your} contribution rates for {when} are {listed(rates)}."]
    else:
        sentences = [f"{your} contributions for {when} are in {len(groups)} rate groups."]
    amounts = [group["contribution_amount"] for group in groups]
    if None not in amounts:
        sentences.append(f"Together they are expected to come to {DOLLARS(sum(map(round, amounts)))}.")
    return sentences


def _remarks(group: Figures) -> list[str]:
    """Why the contribution is not what the tables would lead a reader to expect."""
    floored = reasons.is_floored(group)
    if group["contribution_rate"] is None and group["set_by"] == "adc":
        floored = is_nothing(group["adc_amount"]) and group["amortization_payment"] <= -0.5
    remarks = {
        "the gains, losses, funded status and layers are those of the pool whose cost you share": group[
            "pooled"
        ],
        "benefits are paid as they fall due, so no layers are billed": group["pays_as_it_goes"],
        "the normal cost also spreads gains and losses over future pay": group["spreads"],
        "the amount is an appropriation, and does not follow the layers' payments": (
            group["set_by"] == "appropriation" and not group["pays_as_it_goes"]
        ),
        "the policy does not let the base rate fall until funding improves": group["set_by"] == "held",
        "the policy lowers the base rate only by steps": group["set_by"] == "stepped",
        "the rate is rounded as the Board bills it, and the difference is made up in later rates": (
            group["set_by"] == "rounded"
        ),
        "the layers' credit is more than the normal cost, and the excess does not lower your cost": (
            floored and not group["spreads"]
        ),
        "the normal cost and the layers come to a credit, which is not paid out": floored
        and group["spreads"],
    }
    if chief := group["chief"]:
        remarks[
            f"the change comes chiefly from {words.cause(chief)}, and is shown net of what offsets it"
        ] = True
    return [remark for remark, applies in remarks.items() if applies]
