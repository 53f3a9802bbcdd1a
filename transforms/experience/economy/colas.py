"""COLAs: the increases of those who were in payment in both censuses, against the tier's assumed ones."""

from collections import defaultdict

import polars as pl

from schemas.errors import reject
from schemas.findings import Finding
from schemas.formats import percent, set_rate
from schemas.inputs.census import IN_PAYMENT
from schemas.policy.benefits import Cola
from schemas.policy.experience_economy import ColaStudy
from schemas.small_cells import is_few
from transforms.experience.economy.collected import Collected, tiers_sharing
from transforms.experience.economy.inflation import INFLATION, Prices
from transforms.experience.economy.means import LEAST_YEARS, change_called_for, to_step, yearly_mean
from transforms.experience.evidence import Evidence

col = pl.col
COLA = "cola"
NOTICEABLE = 0.001
"""A smaller gap between the increases paid and the plan's terms is put down to corrections."""
_MOST = 0.25
_LEFT_OUT = {
    "dividend": "Left out: annuities that dividends adjust",
    "no_original": "Left out: no original_benefit, on which a simple COLA rests",
    "popped_up": "Left out: the pension popped up on a survivor's death",
    "too_large": "Left out: a change too large to be a COLA",
}


def study_colas(evidence: Evidence, prices: Prices, found: Collected) -> None:
    policy, settings = evidence.base.policy, evidence.settings.cola
    reject(_misplaced(evidence))
    sums = _sums(evidence)
    for reason, label in _LEFT_OUT.items():
        if members := sums.filter(left_out=reason)["members"].sum():
            found.figure(COLA, f"left_out_{reason}", label, None, member_years=members)
    adjusted = set(sums.filter(left_out="dividend")["tier"])
    for label, names in tiers_sharing(evidence, lambda tier: tier.cola).items():
        cola = policy.tiers[names[0]].cola
        years = (
            sums.filter(col("left_out").is_null(), col("tier").is_in(names))
            .group_by("exposure_year", maintain_order=True)
            .agg(pl.exclude("tier", "left_out").sum())
        )
        years = years.filter(pl.Series([not is_few(one) for one in years["members"]], dtype=pl.Boolean))
        change = _compare(evidence, label, cola, years, prices, found) if years.height else 0.0
        if not cola:
            continue
        # In a tier with dividends, `cola` stands for those, which follow returns and not prices.
        names = [name for name in names if name in settings.rates or name not in adjusted]
        for (stated, follows), tiers in _by_settings(names, settings).items():
            _propose(cola, tiers, stated, change, prices if follows else None, found)
            is_open = stated is None and settings.follow_inflation is None and cola.assumed is not False
            if is_open and prices.change and cola.rate:
                found.note(COLA, "experience-economy/cola-not-moved", tiers=found.named(", ".join(tiers)))
    if adjusted:
        found.conclude(COLA, "Dividends are not COLAs, so the annuities that they adjust are left out.")
    if COLA not in found.years and not (adjusted and adjusted >= set(sums["tier"])):
        found.needs(COLA, "experience-economy/no-annuitants")


def _misplaced(evidence: Evidence) -> list[Finding]:
    tiers = evidence.base.policy.tiers
    assumed = [name for name, tier in tiers.items() if tier.cola and tier.cola.assumed is not False]
    settings = evidence.settings.cola
    named = [(f"rates.{name}", name) for name in settings.rates]
    named += [("follow_inflation", name) for name in settings.follow_inflation or []]
    return [
        Finding.of("experience-economy/cola-not-assumed", f"plan.toml, experience.cola.{key}", tier=name)
        for key, name in named
        if name not in assumed
    ]


def _by_settings(names: list[str], settings: ColaStudy) -> dict[tuple[float | None, bool], list[str]]:
    """The tiers by their stated rate, and by whether they follow inflation."""
    groups = defaultdict(list)
    for name in names:
        groups[settings.rates.get(name), name in (settings.follow_inflation or [])].append(name)
    return groups


def _sums(evidence: Evidence) -> pl.DataFrame:
    """Dollars by tier and year: of all the pensions, and of those to which the tier's own rate applied."""
    increase = col("amount_after") / col("amount") - 1
    too_large = increase.abs() > evidence.settings.cola.largest_change + col("assumed_cola")
    dollars, follows = col("count") * col("amount"), col("cola_base") > 0
    return (
        evidence.exposures_for(COLA)
        .filter(col("outcome") == "stayed", col("status").is_in(IN_PAYMENT), col("amount") > 0)
        .filter(col("amount_after").is_not_null())
        .group_by(
            col("tier").cast(pl.String),
            "exposure_year",
            left_out=pl.coalesce(
                col("set_aside").cast(pl.String), pl.when(too_large).then(pl.lit("too_large"))
            ),
        )
        .agg(
            members=col("lives").sum(),
            pensions=dollars.sum(),
            added=(dollars * increase).sum(),
            expected=(dollars * col("assumed_cola")).sum(),
            following=(col("lives") * follows).sum(),
            base=(dollars * col("cola_base")).sum(),
            excess=(dollars * (increase - col("assumed_cola")) * follows).sum(),
        )
        .sort("exposure_year", "tier", "left_out")
        .collect()
    )


def _compare(
    evidence: Evidence, tiers: str, cola: Cola | None, years: pl.DataFrame, prices: Prices, found: Collected
) -> float:
    """Report the increases, and return the change of rate that they call for.

    the rate paid = the tier's rate + (the dollars added − those assumed) / the dollars to which it applies
    """
    confidence, members = evidence.settings.confidence, years["members"].sum()
    actual, assumed = (
        dict(years.select("exposure_year", col(name) / col("pensions")).rows())
        for name in ("added", "expected")
    )
    mean, expected = yearly_mean([*actual.values()], confidence), sum(assumed.values()) / len(assumed)
    label, named = "Increase in pensions", found.named(tiers)
    found.series(COLA, "cola", label, actual, assumed, tiers)
    found.figure(
        COLA, "cola", label, mean, tiers=tiers, years=len(actual), assumed=expected, member_years=members
    )
    words = f"Pensions in {named} rose {percent(mean.value)} a year, against {percent(expected)}"
    if not cola or cola.assumed is False:
        found.conclude(COLA, f"{words} by the plan's terms.", actual)
        if differing := [year for year in actual if abs(actual[year] - assumed[year]) > NOTICEABLE]:
            apart = {"tiers": named, "years": differing, "has_cola": bool(cola)}
            found.note(COLA, "experience-economy/increases-beyond-terms", **apart)
        return 0.0
    found.conclude(COLA, f"{words} assumed.", actual)
    gaps = {
        year: excess / base
        for year, excess, base, following in years.select(
            "exposure_year", "excess", "base", "following"
        ).rows()
        if not is_few(following)
    }
    if gaps:
        paid = yearly_mean([cola.rate + gap for gap in gaps.values()], confidence)
        label = "The COLA rate that those increases imply"
        found.figure(COLA, "cola_rate", label, paid, tiers=tiers, years=len(gaps), assumed=cola.rate)
    if cola.assumed is None:
        found.note(COLA, "experience-economy/cola-fixed-or-assumed", tiers=named)
        return 0.0
    if cola.rate and all(abs(one) < NOTICEABLE / 10 for one in actual.values()):
        if expected > NOTICEABLE:
            found.note(COLA, "experience-economy/no-increase-paid", tiers=named)
        return 0.0
    share = cola.rate / prices.assumed if prices.assumed else 0.0
    real = [gap - share * more for year, gap in gaps.items() if (more := prices.surprise(year)) is not None]
    if len(real) < LEAST_YEARS:
        needed = {"tiers": named, "years": len(real), "least": LEAST_YEARS}
        found.note(COLA, "experience-economy/too-few-years", figure="COLA", **needed)
    return change_called_for([*gaps.values()], real, confidence) if evidence.settings.cola.propose else 0.0


def _propose(
    cola: Cola, tiers: list[str], stated: float | None, change: float, prices: Prices | None, found: Collected
) -> None:
    """With `prices`, the COLA keeps its proportion to inflation, as one of half the rise in prices does."""
    label, rate, follows = ", ".join(tiers), cola.rate + change, False
    if prices and prices.change and prices.assumed:
        rate, follows = to_step(rate * (1 + prices.change / prices.assumed), 1e-5), True
    rate = round(min(max(rate if stated is None else stated, 0.0), _MOST), 8)
    if rate == cola.rate:
        return
    reasons = ["from the increases paid"] * bool(change) + ["in step with inflation"] * follows
    why = " and ".join(reasons) if stated is None else "as requested"
    words = f"A COLA of {set_rate(rate)} in place of {set_rate(cola.rate)}"
    found.propose(
        COLA if change or stated is not None else INFLATION, "cola.rate", rate, f"{words}, {why}.", tiers
    )
    found.changed.add(COLA)
    found.conclude(COLA, f"{words} is proposed for {found.named(label)}, {why}.")
    found.figure(COLA, "assumption", "The COLA rate", None, tiers=label, assumed=cola.rate, proposed=rate)
