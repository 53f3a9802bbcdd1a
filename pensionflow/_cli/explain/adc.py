"""The working of one account's ADC: in dollars to the day of payment, and then as rates of pay."""

from typing import Any

from warehouse.report.forms import DAY, FINE_FACTOR, FINE_RATE
from warehouse.report.working import Working

Row = dict[str, Any]
_FACTORS = {
    "normal_cost_discount": (
        "normal cost's discount",
        "From its date, and the expenses', to the year's start",
    ),
    "member_discount": ("members' discount", "The same for the member contributions"),
    "amortization_discount": ("payments' discount", "The same for the layers' payments: t"),
    "interest_factor": ("interest factor", "From the year's start to the day of payment"),
}


def as_release_0_2_built_it(costs: Row, payments: float, rates: Row, is_base: bool, grown: float) -> Row:
    """Releases 0.1 and 0.2 stored no buildup. They billed on expected pay, and added no interest."""
    payroll = rates["contribution_payroll"]
    built = {name: costs[name] * grown for name in ("normal_cost", "member_contributions")}
    return built | {
        **dict.fromkeys([*_FACTORS, "delay_factor"], 1.0),
        "base_payroll": payroll / grown,
        "expenses": 0.0,
        "amortization_payment": payments,
        "at_payment_date": built["normal_cost"] - built["member_contributions"] + payments,
        "delay": 0,
        "payment_date": None,
        "other_costs": (rates["other_rate"] or 0.0) * is_base * payroll,
    }


class Adc:
    """`built` is the account's row of `contribution_buildup`, and `costs` its row of `liabilities`.

    `spread` is its row of `normal_cost_buildup`, or is empty.
    """

    def __init__(
        self, working: Working, built: Row, costs: Row, lag: int, growth: float, spread: Row
    ) -> None:
        self.spread = spread
        self.working, self.built, self.costs, self.lag = working, built, costs, lag
        working.term("payroll growth", growth, FINE_RATE)
        discounts = (built[name] for name in _FACTORS if name != "interest_factor")
        self.has_interest = any(abs(each * built["interest_factor"] - 1) > 1e-12 for each in discounts)
        self.cost = "{normal cost} + {expenses}" if built["expenses"] else "{normal cost}"
        self.delayed = " × {delay factor}" * bool(built["delay"])

    def in_dollars(self, amount: float, billed_payroll: float, base: str, other_costs: str) -> None:
        working, built = self.working, self.built
        self._parts(base)
        day = f"due on {DAY(built['payment_date'])}" if built["payment_date"] else "due"
        if self.has_interest:
            for column, (name, how) in _FACTORS.items():
                working.line(name, built[column], how, FINE_FACTOR)
            how = f"{self._net_cost()} + {{payments}} × {{payments' discount}}"
            working.line("total at the year's start", built["at_year_start"], how)
            how = "{total at the year's start} × {interest factor}"
        else:
            how = f"{self._net_cost()} + {{payments}}"
        working.line("total when paid", built["at_payment_date"], how)
        if built["delay"]:
            how = f"Growth through the {built['delay']}-year delay"
            working.line("delay factor", built["delay_factor"], how, FINE_FACTOR)
        how = f"max({{total when paid}}, 0){self.delayed}"
        if billed_payroll:
            grown = " × (1 + {payroll growth})" * (self.lag + built["delay"])
            working.line("billed payroll", billed_payroll, f"{{{base}}}{grown}")
        if built["other_costs"]:
            working.line("other costs", built["other_costs"] / billed_payroll, other_costs, FINE_RATE)
            how += " + {other costs} × {billed payroll}"
        else:
            working.term("other costs", 0.0, FINE_RATE)
        working.line("ADC", amount, how, strong=True, label=f"ADC, {day}" * bool(built["payment_date"]))

    def as_rates(self, rate: float, billed_payroll: float) -> None:
        working, built = self.working, self.built
        moved = " × {interest factor}" * self.has_interest + self.delayed
        load = built["interest_factor"] * built["delay_factor"] / billed_payroll
        cost = (built["normal_cost"] + built["expenses"]) * built["normal_cost_discount"]
        cost -= built["member_contributions"] * built["member_discount"]
        working.line(
            "normal cost rate", cost * load, f"({self._net_cost()}){moved} / {{billed payroll}}", FINE_RATE
        )
        payments = "{payments}" + " × {payments' discount}" * self.has_interest
        paid = built["amortization_payment"] * built["amortization_discount"] * load
        working.line("amortization rate", paid, f"{payments}{moved} / {{billed payroll}}", FINE_RATE)
        how = "max({normal cost rate} + {amortization rate}, 0)"
        how += " + {other costs}" * bool(built["other_costs"])
        working.line("ADC rate", rate, how, FINE_RATE)

    def _net_cost(self) -> str:
        if not self.has_interest:
            return f"{self.cost} − {{member contributions}}"
        cost = f"({self.cost})" if self.built["expenses"] else self.cost
        return f"{cost} × {{normal cost's discount}} − {{member contributions}} × {{members' discount}}"

    def _parts(self, base: str) -> None:
        working, built, expected = self.working, self.built, self.costs["payroll"]
        scale = " × (1 + {payroll growth})" * self.lag
        if built["base_payroll"]:
            working.line(base, built["base_payroll"], "For the coming year")
        if expected and abs(expected - built["base_payroll"]) >= 0.5:
            working.line("expected pay", expected, "Of today's members, each only until they leave")
            scale = f" × {{{base}}} / {{expected pay}}{scale}"
        for column, source in (("normal_cost", "Of the coming year's service"), ("member_contributions", "")):
            name = column.replace("_", " ")
            if self.spread and column == "normal_cost":
                continue
            if scale:
                working.line(f"valuation's {name}", self.costs[column], source)
            working.line(name, built[column], f"{{valuation's {name}}}{scale}" if scale else source)
        if self.spread:
            how = f"{{employer's cost rate}} × {{{base}}}{' × (1 + {payroll growth})' * self.lag}"
            how += " + {member contributions}"
            if (moved := built["member_discount"] / built["normal_cost_discount"]) != 1:
                working.line("members' interest", moved, "To the normal cost's date", FINE_FACTOR)
                how += " × {members' interest}"
            working.line("normal cost", built["normal_cost"], how)
        if built["expenses"]:
            how = "As plan.toml gives them" + ", grown with payroll for the lag" * self.lag
            working.line("expenses", built["expenses"], how)
        working.line("payments", built["amortization_payment"], "The total of the layers'")
