"""Dependents: the forms and survivors of new retirees, and the beneficiaries who follow deaths."""

from dataclasses import dataclass
from math import floor
from typing import Any

import numpy as np
import polars as pl

from schemas.errors import reject
from schemas.findings import Finding
from schemas.formats import counted, percent
from schemas.policy.assumed_by_member import SEX_KEYS, years_by_age
from schemas.policy.forms import Option
from schemas.policy.tables import Rates
from schemas.policy.tier import Tier
from schemas.small_cells import is_few
from transforms.experience.economy.collected import Collected, tiers_sharing
from transforms.experience.economy.means import Estimate, proportion, to_step, with_error
from transforms.experience.evidence import Evidence
from transforms.experience.member_details import OTHER_FORM
from transforms.experience.table_files import written
from transforms.liabilities.basis import SEXES, Basis, bases_of

col = pl.col
DEPENDENTS = "dependents"
LEAST_RETIREES = 30
"""No proposal rests on fewer new retirees."""
WIDEST_GAP = 20
"""A survivor who is further from the member in age is taken not to be a spouse."""
MOST_OTHER_FORMS = 0.1
"""With more than this share in forms that the tier lacks, its options must be standing in for those."""
_WHO = {"M": "men", "F": "women"}


def _counts_the_married(tier: Tier) -> bool:
    """Whether `married_share` has any effect."""
    return tier.model_copy(update={"options": []}).pays_spouses


def study_dependents(evidence: Evidence, found: Collected) -> None:
    base, settings = evidence.base, evidence.settings.dependents
    tiers, bases = base.policy.tiers, bases_of(base.policy, base.inputs, base.year)
    uses = {
        "married_share": any(map(_counts_the_married, tiers.values())),
        "husband_older_by": any(tier.pays_spouses for tier in tiers.values()),
    }
    reject(
        Finding.of("experience-economy/no-spouses-paid", f"plan.toml, experience.dependents.{key}")
        for key, is_used in uses.items()
        if getattr(settings, key) is not None and not is_used
    )
    retirees = (
        evidence.exposures_for(DEPENDENTS)
        .filter(col("status") == "active", col("status_after") == "retired")
        .select("tier", "sex", "exposure_year", "age", "lives", "has_survivor", "option", "survivor_older_by")
        .cast({"tier": pl.String, "sex": pl.String, "survivor_older_by": pl.Float64})
        .collect()
    )

    def terms(tier: Tier) -> object:
        return tier.spouses, tier.form, tier.options, tier.pays_spouses, _counts_the_married(tier)

    for label, names in tiers_sharing(evidence, terms).items():
        rows = retirees.filter(col("tier").is_in(names))
        _Group(evidence, found, label, names, {sex: bases[names[0], sex] for sex in SEXES}).study(rows)
    _beneficiaries(evidence, found)
    if not (uses["husband_older_by"] or any(tier.options for tier in tiers.values())):
        found.conclude(DEPENDENTS, "No tier pays a spouse, so nothing is assumed of dependents.")
    elif DEPENDENTS not in found.years:
        found.needs(DEPENDENTS, "experience-economy/no-forms")


def _beneficiaries(evidence: Evidence, found: Collected) -> None:
    """No census links a beneficiary to a death, so this is only a ratio of two counts."""
    was_member = col("status").is_not_null() & (col("status") != "beneficiary")
    is_new = (col("status_after") == "beneficiary") & col("status").ne_missing("beneficiary")
    deaths, beneficiaries = (
        evidence.exposures_for(DEPENDENTS)
        .select(
            deaths=col("lives").filter(was_member, col("outcome") == "death").sum(),
            beneficiaries=col("count").filter(is_new, col("outcome") != "transfer").sum(),
        )
        .collect(engine="streaming")
        .row(0)
    )
    if not is_few(min(deaths, beneficiaries)):
        ratio = Estimate(beneficiaries / deaths)
        if beneficiaries <= deaths:
            ratio = proportion(beneficiaries, deaths, evidence.settings.confidence)
        label = "New beneficiaries, as a share of members' deaths"
        found.figure(DEPENDENTS, "beneficiaries_per_death", label, ratio, member_years=deaths)


def _for_each_sex(values: dict[str, Any]) -> Any:
    return values["M"] if values["M"] == values["F"] else {SEX_KEYS[sex]: values[sex] for sex in SEXES}


def _in_words(values: dict[str, str]) -> str:
    return values["M"] if values["M"] == values["F"] else f"{values['M']} for men and {values['F']} for women"


@dataclass(frozen=True)
class _Group:
    """Tiers that assume the same of dependents."""

    evidence: Evidence
    found: Collected
    label: str
    names: list[str]
    bases: dict[str, Basis]

    @property
    def tier(self) -> Tier:
        return self.bases["M"].tier

    def study(self, retirees: pl.DataFrame) -> None:
        self._married(retirees)
        self._elections(retirees.drop_nulls("option"))
        self._ages(retirees.filter(col("survivor_older_by").abs() <= WIDEST_GAP))

    def _figure(
        self, measure: str, label: str, actual: Estimate, rows: pl.DataFrame, sex: str | None, **more: Any
    ) -> None:
        label = f"{label}, {_WHO[sex]}" if sex else label
        named = {"tiers": self.label, "sex": sex, "member_years": rows["lives"].sum(), **more}
        self.found.figure(DEPENDENTS, measure, label, actual, **named)

    def _is_called_for(self, actual: Estimate, assumed: float, rows: pl.DataFrame) -> bool:
        is_enough = float(rows["lives"].sum()) >= LEAST_RETIREES
        return is_enough and self.evidence.settings.dependents.propose and bool(actual.beyond(assumed))

    def _mean(self, rows: pl.DataFrame, assumed: Any) -> float:
        """Of what `assumed` gives for a basis and ages."""
        total = sum(
            float((assumed(self.bases[sex], own["age"].to_numpy()) * own["lives"].to_numpy()).sum())
            for (sex,), own in rows.group_by("sex", maintain_order=True)
        )
        return total / float(rows["lives"].sum())

    def _propose(self, key: str, value: Any, words: str, is_stated: bool = False) -> None:
        why = "as requested" if is_stated else "from the forms of new retirees"
        self.found.propose(DEPENDENTS, key, value, f"{words}, {why}.", self.names)
        self.found.conclude(DEPENDENTS, f"{words} is proposed for {self.found.named(self.label)}, {why}.")

    def _note(self, code: str, **parameters: Any) -> None:
        self.found.note(DEPENDENTS, code, tiers=self.found.named(self.label), **parameters)

    def _keeps_table(self, key: str) -> None:
        self._note("experience-economy/table-not-replaced", key=key)

    def _married(self, retirees: pl.DataFrame) -> None:
        """A row without a survivor shows an unmarried member only if the normal form would have had one.

        The interval's low end takes every other member as unmarried, and its high end as married.
        """
        tier, confidence = self.tier, self.evidence.settings.confidence
        share, stated = tier.spouses.married_share, self.evidence.settings.dependents.married_share
        is_used, is_automatic = _counts_the_married(tier), tier.form.survivor_share and not tier.options
        is_flat = not isinstance(share, Rates) or not any(
            basis.grid(share).varies_by("age") for basis in self.bases.values()
        )
        current = {
            sex: float(np.ravel(basis.by_age(share, np.array([60])))[0]) for sex, basis in self.bases.items()
        }
        proposed = dict.fromkeys(SEXES, stated) if stated is not None and is_used else dict(current)
        shown = []
        for (sex,), rows in retirees.sort("sex", descending=True).group_by("sex", maintain_order=True):
            known, everyone = rows.drop_nulls("has_survivor"), float(rows["lives"].sum())
            if is_few(answers := float(known["lives"].sum())):
                continue
            joint = float(known.filter("has_survivor")["lives"].sum())
            label = "New retirees with a joint and survivor form"
            self._figure("survivor_form", label, proportion(joint, answers, confidence), known, sex)
            shown.append(f"{percent(joint / answers, 0)} of {_WHO[sex]}")
            self.found.years[DEPENDENTS].update(known["exposure_year"])
            if not is_used:
                continue
            at_most = joint + everyone - answers if is_automatic else everyone
            least, most = (proportion(count, everyone, confidence) for count in (joint, at_most))
            assumed = self._mean(rows, lambda basis, age: basis.by_age(share, age))
            married = Estimate(min(max(assumed, least.value), most.value), least.low, most.high)
            if stated is None and self._is_called_for(married, assumed, known):
                if is_flat:
                    proposed[sex] = to_step(married.value, 0.01)
                else:
                    self._keeps_table("spouses.married_share")
            is_changed = proposed[sex] != current[sex] or (stated is not None and not is_flat)
            label, new = (
                "Married" if least == most else "Married, at least",
                proposed[sex] if is_changed else None,
            )
            at_least = Estimate(least.value, married.low, married.high)
            self._figure("married_share", label, at_least, rows, sex, assumed=assumed, proposed=new)
        if shown:
            words = f"Of the new retirees in {self.found.named(self.label)}, {' and '.join(shown)}"
            self.found.conclude(DEPENDENTS, f"{words} have a joint and survivor form.")
            if is_used and not is_automatic:
                self._note("experience-economy/married-at-least")
        if proposed != current or (stated is not None and is_used and not is_flat):
            words = _in_words({sex: percent(one, 0) for sex, one in proposed.items()})
            self._propose(
                "spouses.married_share",
                _for_each_sex(proposed),
                f"A married share of {words}",
                stated is not None,
            )

    def _elections(self, retirees: pl.DataFrame) -> None:
        options, everyone = self.tier.options, float(retirees["lives"].sum())
        if not options or is_few(everyone):
            return
        self.found.years[DEPENDENTS].update(retirees["exposure_year"])
        actual = [
            proportion(
                float(retirees.filter(option=n)["lives"].sum()), everyone, self.evidence.settings.confidence
            )
            for n in range(1, len(options) + 1)
        ]
        assumed = [
            self._mean(retirees, lambda basis, age, one=one: basis.by_age(one.share, age)) for one in options
        ]
        # Testing each of several options at the study's level would propose a change too often.
        level = 1 - (1 - self.evidence.settings.confidence) / len(options)
        is_changed = any(
            self._is_called_for(proportion(one.value * everyone, everyone, level), share, retirees)
            for one, share in zip(actual, assumed, strict=True)
        )
        others = float(retirees.filter(option=OTHER_FORM)["lives"].sum())
        if others > MOST_OTHER_FORMS * everyone and not is_few(others):
            self._note("experience-economy/other-forms", share=round(others / everyone, 2))
            is_changed = False
        if is_changed and any(isinstance(one.share, Rates) for one in options):
            self._keeps_table("options")
            is_changed = False
        # They are rounded down, so as not to pass 100% in all.
        shares = [floor(one.value * 100 + 1e-9) / 100 for one in actual]
        is_changed &= shares != [one.share for one in options]
        for number, option in enumerate(options):
            self._figure(
                *(f"option_{number + 1}", f"Elected {_name(option)}", actual[number], retirees, None),
                assumed=assumed[number],
                proposed=shares[number] if is_changed else None,
            )
        if is_changed:
            value = [written(one) | {"share": share} for one, share in zip(options, shares, strict=True)]
            self._propose(
                "options", value, f"An election rate of {', '.join(percent(one, 0) for one in shares)}"
            )

    def _ages(self, couples: pl.DataFrame) -> None:
        gap, stated = self.tier.spouses.husband_older_by, self.evidence.settings.dependents.husband_older_by
        if not self.tier.pays_spouses:
            return
        by_age = {sex: years_by_age(gap, sex) for sex in SEXES}
        is_flat = all(len(one) == 1 for one in by_age.values())
        current = {sex: next(iter(one.values())) for sex, one in by_age.items()}
        proposed = dict(current) if stated is None else dict.fromkeys(SEXES, stated)
        for (sex,), rows in couples.sort("sex", descending=True).group_by("sex", maintain_order=True):
            lives = rows["lives"].to_numpy()
            if is_few(lives.sum()):
                continue
            older = rows["survivor_older_by"].to_numpy() * (1 if sex == "F" else -1)
            mean = float(np.average(older, weights=lives))
            variance = float(np.average((older - mean) ** 2, weights=lives)) / (lives.sum() - 1)
            actual = with_error(mean, variance, lives.sum(), self.evidence.settings.confidence)
            assumed = self._mean(rows, lambda basis, age: basis.years_at(gap, age))
            if stated is None and abs(mean - assumed) > 0.5 and self._is_called_for(actual, assumed, rows):
                if is_flat:
                    proposed[sex] = min(max(round(mean), -15), 15)
                else:
                    self._keeps_table("spouses.husband_older_by")
            is_changed = proposed[sex] != current[sex] or (stated is not None and not is_flat)
            self._figure(
                *("husband_older_by", "Years by which the husband is older", actual, rows, sex),
                unit="years",
                assumed=assumed,
                proposed=proposed[sex] if is_changed else None,
            )
        if proposed != current or (stated is not None and not is_flat):
            words = _in_words({sex: counted(int(one), "year") for sex, one in proposed.items()})
            words = f"An age difference of {words}"
            self._propose("spouses.husband_older_by", _for_each_sex(proposed), words, stated is not None)


def _name(option: Option) -> str:
    if option.survivor_share:
        pop_up = " with pop-up" * option.pop_up
        return f"the {percent(option.survivor_share, 0)} joint and survivor option{pop_up}"
    if option.certain_years:
        return f"the {option.certain_years}-year certain and life option"
    return f"the {option.kind.replace('_', ' ')} option"
