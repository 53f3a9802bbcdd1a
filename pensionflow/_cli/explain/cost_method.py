"""The working of one account's normal cost under `[funding]`."""

from pensionflow._cli.explain.adc import Row
from warehouse.report.forms import FINE_RATE
from warehouse.report.working import Working


def frozen_liability(working: Working, built: Row, roll: Row) -> None:
    """`built` and `roll` are the account's rows of `normal_cost_buildup` and `frozen_liability`."""
    how = "As it opens: the opening layers, or else the unfunded liability"
    if roll:
        working.line("last frozen liability", roll["opening_liability"])
        how = "{last frozen liability} + {last normal cost} + {interest} − {employer contributions}"
        if roll["employer_contributions"] is None:
            paid_down = roll["closing_liability"] - roll["benefit_change"] - roll["assumption_change"]
            working.line("scheduled balance", paid_down, "What the layers leave if the ADC was paid")
            how = "{scheduled balance}"
        else:
            working.line("last normal cost", roll["last_normal_cost"], "The employer's, with any expenses")
            working.line("interest", roll["interest"], "On those two, less that on the contributions")
            working.line("employer contributions", roll["employer_contributions"], "Without other costs")
        for name in ("benefit", "assumption"):
            if amount := roll[f"{name}_change"]:
                working.line(f"{name} change", amount, "What it added to the accrued liability")
                how += f" + {{{name} change}}"
    working.line("frozen liability", built["frozen_liability"], how, strong=True)


def normal_cost_rate(working: Working, built: Row) -> None:
    working.line("value of all future benefits", built["present_value_of_benefits"])
    working.line("value of member contributions", built["present_value_of_member_contributions"])
    how = "{value of all future benefits} − {actuarial assets}"
    how += " − {frozen liability}" * (built["cost_method"] != "aggregate")
    left = built["present_value_of_normal_costs"]
    working.line("value of normal costs", left, f"{how} − {{value of member contributions}}")
    working.line("value of pay", built["present_value_of_pay"])
    how = "{value of normal costs} / {value of pay}"
    working.line("employer's cost rate", built["employer_cost_rate"], how, FINE_RATE, strong=True)
