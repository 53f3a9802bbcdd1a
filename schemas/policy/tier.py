"""`[tiers.NAME]`: one set of benefit provisions, with its assumptions."""

from collections.abc import Iterator
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from schemas.errors import Invalid
from schemas.policy.amounts import (
    BY_AVERAGE_PAY,
    BY_SERVICE,
    PRIOR_SERVICE,
    Amount,
    Eligibility,
    Steps,
    listed,
)
from schemas.policy.assumed_by_member import AssumedRate, Years, years_within
from schemas.policy.base import Ratio, Section
from schemas.policy.benefits import (
    Cola,
    Death,
    DeferredDeath,
    Disability,
    Drop,
    DutyDeath,
    DutyDisability,
    Early,
    Reciprocal,
    Refund,
    RetirementGroup,
    Spouses,
    StartingAge,
    Supplement,
    Vesting,
    VestingStep,
)
from schemas.policy.forms import Form, Option, OptionBasis
from schemas.policy.salary_cap import SalaryCap
from schemas.policy.tables import Rates, TierTables
from schemas.policy.varying import CENSUS, Interest, MemberRate, varies_by, windows

_NOT_REDUCED = (
    "no amount of the pension is an accrual or per_year, or has `reduced = true`; early retirement with no "
    "reduction is reduction_per_year = 0"
)


class Tier(Section):
    """One set of benefit provisions. A key is required only when some member needs it."""

    extends: str | None = None
    """Another tier, whose keys this one has except where it gives its own. `false` removes a key.
    A benefit or a table can extend one beside it too: `duty_death = { extends = "death", service = 0 }`."""
    accrual: Steps | None = None
    """The pension formula: a list of `{ up_to, rate }`, the last without `up_to`."""
    pension: Amount | None = None
    """In place of `accrual`, any formula."""
    max_fraction: Ratio | None = Field(None, gt=0, le=2)
    """The largest share of final average salary that an accrual or a multiplier gives."""
    average_years: int | None = Field(None, ge=1, le=60)
    """Final average salary is the mean of this many last years."""
    average_pay_load: AssumedRate = 0.0
    """Final average salary is higher by this share at retirement from service, as for paid-out leave."""
    service_load: AssumedRate = 0.0
    """The pension counts this share more service at retirement from service, as for unused sick leave."""
    bought_service: Annotated[Years, years_within(float, 0, 20)] = 0.0
    """The years that each active member is assumed to buy. They add to amounts, and not to eligibility."""
    vesting_years: float | None = Field(None, ge=0, le=100)
    """The service with which a terminated member keeps a pension."""
    vesting: Vesting | None = None
    """In place of `vesting_years`, graded vesting: a list of `{ service, share }`."""
    member_rate: MemberRate | None = None
    """The members' contribution, as a share of pay: a rate, `"census"` for each row's own, or steps."""
    unreduced: list[Eligibility] | None = Field(None, min_length=1)
    """A member who meets any of these lines may retire on a full pension."""
    early: Annotated[list[Early], BeforeValidator(listed)] = []
    """Early retirement: one line, or a list of which the member gets the best that is met."""
    termination_until: Literal["eligible", "unreduced"] = "eligible"
    """Termination stops once a member is `eligible` to retire, even early; or only once `unreduced`."""
    disability_until: Literal["retired", "eligible", "unreduced"] = "retired"
    """Members can become disabled until `retired`; or only until `eligible` to retire, or `unreduced`."""
    retirement_groups: list[RetirementGroup] = []
    """Rates of retirement by eligibility group. The first that a member meets replaces the tier's tables."""
    supplement: Supplement | None = None
    """A temporary supplement to the pension."""
    deferred_age: StartingAge | None = None
    """The age at which deferred pensions are assumed to start, with any early reduction; or `"early"`, the
    first at which they may. Without it, they start at the unreduced age."""
    deferred_unreduced: list[Eligibility] | None = Field(None, min_length=1)
    """The lines of `unreduced` for those who have left, where they differ."""
    deferred_early: Annotated[list[Early], BeforeValidator(listed)] | None = None
    """The lines of `early` for those who have left, where they differ. With `[]` there are none."""
    reciprocal: Reciprocal | None = None
    """Growth of pay between termination and a deferred pension."""
    deferred_death: DeferredDeath | None = None
    """Benefits on death between termination and a deferred pension."""
    drop: Drop | None = None
    """A deferred retirement option."""
    cola: Cola | None = None
    """The cost-of-living adjustment (COLA) of pensions in payment."""
    salary_cap: SalaryCap | None = None
    """The most pay that counts."""
    form: Form = Field(default_factory=Form)
    """The form of future pensions, and of those in payment whose census row gives none."""
    options: list[Option] = []
    """The optional forms of retirement and deferred pensions. Those who elect none take `form`."""
    option_basis: OptionBasis | None = None
    """The basis of actuarial equivalence."""
    spouses: Spouses = Field(default_factory=Spouses)
    """What is assumed of spouses."""
    refund: Refund | None = None
    """Refunds of contributions."""
    death: Death | None = None
    """Benefits on death in service."""
    duty_death: DutyDeath | None = None
    """Benefits on death in the line of duty."""
    retiree_death_benefit: float = Field(0.0, ge=0)
    """The dollars paid on the death of a member who draws their own pension."""
    disability: Disability | None = None
    """The disability pension."""
    duty_disability: DutyDisability | None = None
    """The pension for disability in the line of duty."""
    ultimate_tier: str | None = None
    """In place of `valuation.ultimate_tier`, the tier that replaces this one's members."""
    tables: TierTables = Field(default_factory=TierTables)
    """The tier's assumptions."""

    @property
    def formula(self) -> Amount | None:
        """The pension, however it is written."""
        return Amount(accrual=self.accrual) if self.accrual else self.pension

    @property
    def vesting_steps(self) -> list[VestingStep]:
        return self.vesting or [VestingStep(service=self.vesting_years or 0.0, share=1.0)]

    @property
    def in_deferral(self) -> Self:
        """The tier with the conditions of retirement that apply to those who have left."""
        early = self.early if self.deferred_early is None else self.deferred_early
        return self.model_copy(
            update={"unreduced": self.deferred_unreduced or self.unreduced, "early": early}
        )

    def disability_of(self, status: str) -> Disability | None:
        """The terms of a pension in this status. One on duty is ordinary where it has none of its own."""
        terms = {"disabled": self.disability, "duty_disabled": self.duty_disability or self.disability}
        return terms.get(status)

    def form_of(self, status: str) -> Form:
        """The normal form of a pension in this status."""
        terms = self.disability_of(status)
        return terms.form if terms and terms.form else self.form

    def forms(self) -> list[Form]:
        return [*map(self.form_of, ("retired", "disabled", "duty_disabled")), *self.options]

    def amounts(self) -> Iterator[tuple[str, Amount]]:
        """Each amount that the tier pays, by its key."""
        found = {"pension": self.formula}
        for key, disability in (("disability", self.disability), ("duty_disability", self.duty_disability)):
            found[f"{key}.pension"] = disability.formula if disability else None
            found[f"{key}.then"] = disability.then if disability else None
        for key, death in (("death", self.death), ("duty_death", self.duty_death)):
            if death:
                found |= {f"{key}.pension": death.spouses_pension, f"{key}.lump_sum": death.paid_at_once}
        found["supplement.amount"] = self.supplement.amount if self.supplement else None
        if self.cola and isinstance(self.cola.applies_to, Amount):
            found["cola.applies_to"] = self.cola.applies_to
        return ((key, amount) for key, amount in found.items() if amount)

    def parts(self) -> list[Amount]:
        return [part for _, amount in self.amounts() for part in amount.parts()]

    def uses(self, *kinds: str) -> bool:
        return any(part.kind in kinds for part in self.parts())

    @property
    def counts_prior_service(self) -> bool:
        ends = [end for part in self.parts() for end in (part.earned_from, part.earned_before)]
        return PRIOR_SERVICE in (*ends, self.cola and self.cola.earned_before)

    @property
    def pays_spouses(self) -> bool:
        deaths = filter(None, (self.death, self.duty_death))
        return (
            any(form.survivor_share for form in self.forms())
            or any(terms.spouses_pension for terms in deaths)
            or bool(self.deferred_death and self.deferred_death.pension_share)
        )

    def interests(self) -> list[Interest]:
        """The rates that its accounts earn."""
        accounts = [self.refund, *(part.account for part in self.parts())]
        return [account.interest for account in accounts if account]

    @property
    def has_census_interest(self) -> bool:
        return any(CENSUS in varies_by(interest) for interest in self.interests())

    def pay_limits(self) -> list[SalaryCap]:
        """Each limit on pay that grows."""
        rates = [self.member_rate or 0.0, *(part.account.credit for part in self.parts() if part.account)]
        limits = [self.salary_cap, *(one.pay_up_to[1] for rate in rates for one in windows(rate))]
        return [limit for limit in limits if isinstance(limit, SalaryCap)]

    def multipliers(self) -> Iterator[tuple[str, Rates]]:
        """The tables of its amounts, by their keys."""
        for key, amount in self.amounts():
            yield from ((f"{key}.multiplier", part.multiplier) for part in amount.parts() if part.multiplier)

    def tables_of_terms(self) -> Iterator[tuple[str, Rates]]:
        """The tables that are terms of the plan, and not assumptions."""
        yield from self.multipliers()
        if basis := self.option_basis:
            both = TierTables(
                mortality_retired=basis.mortality, mortality_beneficiary=basis.survivor_mortality
            )
            for key, rates in both.named():
                key = key.replace("mortality_retired", "mortality")
                yield f"option_basis.{key.replace('mortality_beneficiary', 'survivor_mortality')}", rates

    def shares_by_age(self) -> dict[str, AssumedRate]:
        """The assumptions that also apply to those who have left, and so cannot go by service."""
        shares = {f"options[{number}].share": one.share for number, one in enumerate(self.options, 1)}
        shares |= {"reciprocal.share": self.reciprocal.share} if self.reciprocal else {}
        return shares | {"spouses.married_share": self.spouses.married_share}

    def other_tables(self) -> Iterator[tuple[str, Rates]]:
        """The tables of assumptions that stand outside `tables`."""
        shares: dict[str, AssumedRate | None] = {
            **self.shares_by_age(),
            "average_pay_load": self.average_pay_load,
            "service_load": self.service_load,
            "refund.vested_share": self.refund.vested_share if self.refund else None,
            "duty_death.share": self.duty_death.share if self.duty_death else None,
            "duty_disability.share": self.duty_disability.share if self.duty_disability else None,
        }
        shares |= {
            f"retirement_groups[{n}].rates": one.rates for n, one in enumerate(self.retirement_groups, 1)
        }
        return ((key, share) for key, share in shares.items() if isinstance(share, Rates))

    def named_tables(self) -> Iterator[tuple[str, Rates]]:
        """Every table that the tier names, by its key within the tier."""
        yield from ((f"tables.{key}", rates) for key, rates in self.tables.named())
        yield from self.other_tables()
        yield from self.tables_of_terms()

    @model_validator(mode="after")
    def _has_amounts_that_can_be_valued(self) -> Self:
        if self.accrual and self.pension:
            raise Invalid.of("settings/accrual-and-pension")
        if self.pension and self.pension.uses("accrued_pension", "retirement_pension"):
            raise Invalid.of("settings/pension-refers-to-itself")
        for key, amount in self.amounts():
            for part in amount.parts():
                if key.endswith("lump_sum") and (part.account or part).annuity_rate is not None:
                    raise Invalid.of("settings/needless-annuity-rate", key=key)
                if not key.endswith("lump_sum") and part.account and part.account.annuity_rate is None:
                    raise Invalid.of("settings/no-annuity-rate", key=key)
                if part.reduced is not None and key != "pension":
                    raise Invalid.of("provisions/misplaced-reduced", key=key)
                if part.is_on_option_basis and not self.option_basis:
                    raise Invalid.of("provisions/no-option-basis", key=key)
            if amount.uses("contributions") and not self.refund:
                raise Invalid.of("settings/no-refund-rate", key=key)
        return self

    @model_validator(mode="after")
    def _has_provisions_that_fit_together(self) -> Self:
        if self.vesting and self.vesting_years is not None:
            raise Invalid.of("settings/benefit-given-twice", short="vesting_years", amount="vesting")
        if not self.option_basis and any(option.factor is None for option in self.options):
            raise Invalid.of("provisions/no-option-basis", key="options")
        if sum(one.share for one in self.options if isinstance(one.share, float)) > 1 + 1e-9:
            raise Invalid.of("provisions/elections-exceed-all")
        if not self.refund and any(form.kind == "cash_refund" for form in self.forms()):
            raise Invalid.of("settings/no-refund-rate", key="cash_refund")
        if (death := self.deferred_death) and not (
            death.pension_share or death.lump_sum or (death.with_refund and self.refund)
        ):
            raise Invalid.of("provisions/deferred-death-pays-nothing")
        return self

    @model_validator(mode="after")
    def _has_one_rate_for_each_decrement(self) -> Self:
        tables = self.tables
        for key, duty in (("duty_death", self.duty_death), ("duty_disability", self.duty_disability)):
            if duty and duty.share and getattr(tables, key):
                raise Invalid.of("settings/duty-share-given-twice", key=key)
        for key in ("drop", "retirement_in_window"):
            if getattr(tables, key) and not self.drop:
                raise Invalid.of("settings/drop-table-without-terms", key=key)
        return self

    @model_validator(mode="after")
    def _leaves_a_pension(self) -> Self:
        for terms in (self, self.in_deferral):
            for line in terms.early if terms.unreduced else []:
                if line.age and terms._largest_reduction(line) > 1:
                    raise Invalid.of("settings/early-reduction-too-large", age=line.age)
        return self

    def _largest_reduction(self, line: Early) -> float:
        years = self.unreduced_age(line.service) - line.age
        if line.unreduced_service:
            years = min(years, line.unreduced_service - line.service)
        return years * (line.reduction_per_year or 0.0)

    def reductions_to_nothing(self) -> list[str]:
        """The keys of `early` that can take the whole of a pension, at some age and service."""
        lines = self.early if self.unreduced and self.formula and self.formula.can_be_reduced else []
        found = {
            "reduction_per_year": any(round(self._largest_reduction(line), 9) >= 1 for line in lines),
            "factors": any(0 in (line.factors or {}).values() for line in lines),
        }
        return [key for key, can in found.items() if can]

    @model_validator(mode="after")
    def _has_an_age_for_short_service(self) -> Self:
        """With no such age, a deferred pension would start at once, and an early one would lose nothing."""
        for terms, vested in ((self, 100.0), (self.in_deferral, self.vesting_steps[0].service)):
            if terms.unreduced and terms.unreduced_age(0.0) == 0:
                service = min([vested, *(line.service for line in terms.early if line.reduction_per_year)])
                if service < min(line.service for line in terms.unreduced):
                    raise Invalid.of("settings/no-normal-retirement", service=service)
        return self

    def unreduced_age(self, service: float) -> float:
        """The first age at which this service is unreduced; with too little, as if it were just enough."""
        lines = self.unreduced or []
        service = max(service, min(line.service for line in lines))
        return min(
            max(line.age, line.age_plus_service - service) for line in lines if service >= line.service
        )

    def unused_keys(self) -> dict[str, str]:
        tables, unused = self.tables, {}
        # Its form and its end also apply to the pensions that are in payment.
        ordinary, duty = (
            one and not (one.form or one.until_age) for one in (self.disability, self.duty_disability)
        )
        if ordinary and not (tables.disability or tables.duty_disability):
            unused["disability"] = "the tier's tables have no disability rates"
        if (
            duty
            and self.duty_disability
            and not (tables.duty_disability or (self.duty_disability.share and tables.disability))
        ):
            unused["duty_disability"] = "there is no tables.duty_disability, nor a share of tables.disability"
        if self.duty_death and not (tables.duty_death or self.duty_death.share):
            unused["duty_death"] = "there is no tables.duty_death, nor a share of other deaths"
        if not self.early:
            unused["termination_until"] = "nobody may retire early"
            unused["tables.retirement_early"] = "the tier has no `early`"
        if self.spouses.married_share != 1 and not self.model_copy(update={"options": []}).pays_spouses:
            unused["spouses.married_share"] = "neither the tier's form nor its death benefit pays a spouse"
        if not (tables.disability or tables.duty_disability):
            unused["disability_until"] = "the tier's tables have no disability rates"
        for key in ("disability", "duty_disability"):
            if not self.options:
                unused[f"{key}.with_options"] = "the tier has no `options`"
        if self.deferred_age and not (left := self.in_deferral).early:
            youngest = min((line.age for line in left.unreduced or []), default=0)
            if self.deferred_age == "early":
                unused["deferred_age"] = "no deferred pension may start early"
            elif self.deferred_age <= youngest:
                unused["deferred_age"] = (
                    f"no deferred pension may start before the unreduced age of {youngest}"
                )
        if all(one.factor for one in self.options) and not any(
            part.is_on_option_basis for part in self.parts()
        ):
            unused["option_basis"] = "no option or amount is an actuarial equivalent"
        for key in ("death", "duty_death", "deferred_death"):
            if (terms := getattr(self, key)) and not (terms.with_refund or self.refund):
                unused[f"{key}.with_refund"] = "the tier has no `refund`"
        if self.drop and not (self.drop.increases or self.cola):
            unused["drop.increases"] = "the tier has no `cola`"
        if not (formula := self.formula):
            return unused
        for number, line in enumerate([] if formula.can_be_reduced else self.early, 1):
            key = "factors" if line.factors else "reduction_per_year"
            if line.reduction_per_year or min((line.factors or {0: 1}).values()) < 1:
                place = "early" if len(self.early) == 1 else f"early[{number}]"
                unused[f"{place}.{key}"] = _NOT_REDUCED
        if all(part.max_fraction for part in self.parts() if part.accrual or part.multiplier):
            unused["max_fraction"] = "no accrual or multiplier is without a limit of its own"
        if not self.uses(*BY_AVERAGE_PAY):
            unused["average_years"] = "no amount depends on final average salary"
        if not formula.uses(*BY_AVERAGE_PAY):
            unused["average_pay_load"] = "the pension does not depend on final average salary"
        if not formula.uses(*BY_SERVICE):
            unused["service_load"] = "the pension does not count service"
        if not self.uses(*BY_SERVICE):
            unused["bought_service"] = "no amount counts service"
        return unused
