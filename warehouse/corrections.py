"""The results of earlier releases that this one corrects. The quick commands import this.

Each manifest lists the corrections that its code had, so what it lacks was made later. To add one, append it
to `CORRECTIONS`. Never rename or remove one.
"""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Literal

VALUATION: Literal["runs"] = "runs"
LATER_YEAR = "a later year"

Subject = Literal["runs", "projections", "december_checks"]


@dataclass(frozen=True)
class Traits:
    """What a run stored that tells which corrections can bear on it. `settings` are as in `run_settings`."""

    settings: Mapping[str, str]
    inputs: Collection[str]
    is_first: bool

    def meet(self, condition: str) -> bool:
        if condition == LATER_YEAR:
            return not self.is_first
        if condition.startswith("inputs/"):
            return condition.removeprefix("inputs/") in self.inputs
        if condition.endswith(".*"):
            return any(f".{condition[:-1]}" in f".{name}" for name in self.settings)
        key, _, wanted = condition.partition("=")
        # A class's or a fund's override ends in the same key.
        return any(
            f".{key}." in f".{name}." and wanted in ("", value) for name, value in self.settings.items()
        )


@dataclass(frozen=True)
class Correction:
    """`description` states what was wrong.

    It can bear on a run that meets every condition in `when`. When in doubt, leave a condition out. One is a
    section or key of plan.toml that is set (`gasb`), a table of names that has any (`dividends.*`), a key's
    value (`amortization.lag=1`), an input with rows (`inputs/elections`) or `LATER_YEAR`; `|` joins
    alternatives.

    `carries` is false only if no later year starts from the corrected figures. `of` is the view of the event
    that was wrong, if the valuation itself was right.
    """

    name: str
    description: str
    when: tuple[str, ...] = ()
    carries: bool = True
    of: Subject = VALUATION

    def bears_on(self, run: Traits) -> bool:
        return all(any(map(run.meet, condition.split("|"))) for condition in self.when)


CORRECTIONS: tuple[Correction, ...] = (
    Correction(
        "lag-fresh-start",
        "With a lag, a fresh start forgot the payment that was already fixed for the coming year.",
        ("amortization.lag=1", "amortization.surplus=fresh_start"),
    ),
    Correction(
        "lag-until-funded",
        "With a lag, an appropriation until funded forgot the payment that was already fixed.",
        ("amortization.lag=1", "appropriation.until_funded=true"),
    ),
    Correction(
        "sources-of-change",
        "An election, a merger, or a change in payroll growth or in assumed COLAs could be counted "
        "twice, or put down to the wrong source, in gain_loss, rate_changes and layers. An estimate left out "
        "an elected incentive, and took new payroll growth a year early.",
        (LATER_YEAR, "amortization|valuation|inputs/liabilities"),
    ),
    Correction(
        "lag-merger",
        "Layers that merged into a rate group with another lag ended a year early or late.",
        ("amortization.lag=1", "amortization.lag=0", "inputs/mergers"),
    ),
    Correction(
        "lag-negative-amortization",
        "With a lag, the bar on negative amortization overlooked the payment that was already fixed.",
        ("amortization.lag=1", "amortization.negative_amortization=bar"),
    ),
    Correction(
        "until-funded-revenue",
        "An appropriation until funded overlooked the account's dedicated revenue.",
        ("appropriation.until_funded=true", "revenue.*", "account=base"),
    ),
    Correction(
        "payoff",
        "The year in which the unfunded liability is paid off overlooked a fresh start, dedicated revenue, "
        "or a contribution that only keeps a fund solvent.",
        ("amortization.surplus=fresh_start|revenue.*|contributions.rule=pay_as_you_go",),
        carries=False,
    ),
    Correction(
        "agent-plan-projection",
        "A projection netted one rate group's surplus against another's shortfall.",
        of="projections",
    ),
    Correction(
        "gasb-long-term-return",
        "GASB figures used the funding rate in place of the long-term return.",
        ("gasb", "assumptions.long_term_return"),
    ),
    Correction(
        "gasb-proportions",
        "An employer's GASB proportion counted one-off payments.",
        ("gasb",),
    ),
    Correction(
        "adc-reasonable-unknown",
        "adc_is_reasonable was true where one of its tests could not be made.",
        ("asop4",),
        carries=False,
    ),
    Correction(
        "pay-as-you-go-adc",
        "A pay-as-you-go fund's ADC added its other accounts' costs to the appropriation.",
        ("contributions.rule=pay_as_you_go",),
    ),
    Correction(
        "dividend-averages",
        "The averages of past adjustments compounded the largest cut, in place of the average one.",
        ("dividends.*",),
    ),
    Correction(
        "fractional-service",
        "An active member's entry was dated, and tables were read, by whole years of service. With a "
        "fraction of a year, that misstated the normal cost and the accrued liability.",
        ("valuation",),
    ),
    Correction(
        "printed-tables",
        "A table of rates could lose, in a workbook, each row whose age was a band or had words; and its "
        "title's percent or per 1,000 could be overlooked.",
        ("valuation", "inputs/decrement_rates"),
    ),
    Correction(
        "files-misread",
        "An extract's other sheets or tables could be left out, and monthly amounts or thousands read as "
        "yearly dollars, without a word.",
        ("valuation",),
    ),
    Correction(
        "covered-payroll",
        "The contribution was spread over the pay of today's members only until they leave. That made the "
        "amortization rate too high, the dollars of normal cost too low, and a pool's shares wrong.",
        ("valuation", "amortization"),
    ),
    Correction(
        "normal-cost-interest",
        "A census's normal cost had no interest from its own date to the day on which the employer pays.",
        ("valuation", "amortization"),
    ),
    Correction(
        "projection-covered-payroll",
        "A projection from a census began with too little payroll, and collected no interest on normal cost.",
        ("valuation", "amortization"),
        of="projections",
    ),
    Correction(
        "january-valuation",
        "A January 1 valuation took the contribution year, the years of payoff, mortality improvement and "
        "the salary cap a year too far ahead.",
        ("plan.year_end=01-01",),
    ),
    Correction(
        "last-member-gain",
        "When a rate group's last member died or left, the gain was not attributed to a source.",
        (LATER_YEAR, "valuation", "inputs/liabilities"),
    ),
    Correction(
        "calendar-ages", "A member's age could stand still for a year, and then rise by two.", ("valuation",)
    ),
    Correction(
        "cola-dates",
        "A COLA dated in the plan year's last month was granted a year early, and retirees' COLAs did not "
        "follow the anniversaries of start_date.",
        ("valuation", "cola"),
    ),
    Correction("deferred-start-date", "A deferred member's start_date was ignored.", ("valuation",)),
    Correction(
        "mortality-filler",
        "A mortality rate that was joined for young entrants was also used at old ages.",
        ("valuation", "inputs/decrement_rates"),
    ),
    Correction(
        "service-bands",
        "Rates were interpolated across the boundary of a band or step of service.",
        ("valuation", "inputs/decrement_rates"),
    ),
    Correction(
        "gasb-no-members",
        "A row of zeros in liabilities blanked the rate group's disclosures and the plan's totals, and a "
        "pool with no contributions had no shares.",
        ("gasb|asop4",),
    ),
    Correction(
        "gasb-own-liability",
        "A payment for an employer's own liability was deferred, where it is expense at once.",
        ("gasb", LATER_YEAR),
    ),
    Correction(
        "gasb-method-change",
        "GASB figures counted a change of method as experience.",
        ("gasb", LATER_YEAR, "inputs/liabilities"),
    ),
    Correction(
        "gasb-covered-payroll",
        "GASB proportions and covered payroll left out the pay of members after their expected exit.",
        ("gasb", "valuation"),
    ),
    Correction(
        "gasb-required-contribution",
        "A pool employer's schedule lacked its required contribution and any deficiency.",
        ("gasb", LATER_YEAR),
        carries=False,
    ),
    Correction(
        "dividend-cost-of-change",
        "The cost of another assumed return held the expected dividend fixed, though it would move.",
        ("dividends.*", "valuation"),
        carries=False,
    ),
    Correction(
        "dividend-outlook-floor",
        "The outlook showed cuts in annuities after every annuity had reached its floor.",
        ("dividends.*", "floor=true"),
        carries=False,
    ),
    Correction(
        "census-notes-misread",
        "A note beside an extract could change how its dates or amounts were read, and a formula that was "
        "saved with no value could be read as blank or zero.",
        ("valuation",),
    ),
    Correction(
        "decrement-experience",
        "decrement_experience counted an active member who died as a termination, and a member of two tiers "
        "or funds twice. It took a pension that ended, a changed id or an employer that left for an exit.",
        (LATER_YEAR, "valuation", "studies.*"),
    ),
    Correction(
        "annuitant-deaths",
        "annuitant_statistics took a pension that ended or a changed id for a death, and overlooked the "
        "death of a member whose id had passed to a survivor.",
        (LATER_YEAR, "valuation", "dividends.*"),
        carries=False,
    ),
)


def names() -> list[str]:
    """What a manifest written by this code lists."""
    return [correction.name for correction in CORRECTIONS]


def missed(run: Traits, had: Collection[str], of: str = VALUATION) -> list[Correction]:
    """The corrections that can bear on a run, or on its event, and that the code which made it lacked."""
    return [one for one in CORRECTIONS if one.of == of and one.name not in had and one.bears_on(run)]
