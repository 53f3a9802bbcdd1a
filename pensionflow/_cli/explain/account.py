"""The working of one account: its assets, unfunded liability, layers and required contribution."""

from collections.abc import Iterator
from typing import Any

import polars as pl

from pensionflow._cli.explain import cost_method
from pensionflow._cli.explain.adc import Adc, as_release_0_2_built_it
from schemas.formats import rounded
from schemas.results.assets import Assets
from schemas.results.contributions import AccountContributions, ContributionBuildup, ContributionRates
from schemas.results.cost_method import FrozenLiability, NormalCostBuildup
from schemas.results.funding import AccountBalances, FundedStatus, RateGroups
from schemas.results.layers import GrowthLimits, Layers
from schemas.results.liabilities import Liabilities
from schemas.results.rates import RateDecisions
from schemas.table import Result
from transforms.amortization.payments import price
from transforms.timing import timing_factor
from warehouse.report.exhibit import Columns, Grid, listing
from warehouse.report.forms import ASSUMED, COUNT, DOLLARS, FINE_FACTOR, FINE_RATE, RATE, RATIO, TEXT, YEAR
from warehouse.report.valuation import Valuation
from warehouse.report.words import COST_METHODS, LAYER_SOURCE
from warehouse.report.working import Working

_ORIGINS = {
    "census": "Valued member by member",
    "totals": "The actuary's total, from the input `liabilities`",
    "rolled_forward": "Rolled forward from last year's valuation",
}
_TIMINGS = {
    "start": "1",
    "middle": "(1 + i)^−½",
    "end": "1 / (1 + i)",
    "continuous": "i / (1 + i) / ln(1 + i)",
}
_CHARGED = {
    "adc": "{ADC rate}",
    "rounded": "{ADC rate}",
    "held": "{last year's rate}",
    "floor": "{last year's rate}",
    "cap": "{last year's rate} + {largest rise}",
    "stepped": "{last year's rate} − {step} × max({last year's rate} − {target rate}, 0)",
    "normal_cost": "max({normal cost rate}, 0) + {other costs}",
    "fixed": "The fixed rate in plan.toml",
}


class Account:
    """`accounts` are those of the rate group, with the base account first."""

    def __init__(self, valuation: Valuation, group: str, name: str, accounts: list[str]) -> None:
        self.valuation, self.group, self.name = valuation, group, name
        self.is_base, self.prefix = name == accounts[0], f"{name} account: " * (len(accounts) > 1)
        self.rates, self.status = self._row(ContributionRates), self._row(FundedStatus)
        self.costs, self.required = self._row(Liabilities), self._row(AccountContributions) or self.rates
        employer_class = self._row(RateGroups)["class"]
        self.amortization = valuation.policy.amortization_for(employer_class)
        self.contributions = valuation.policy.contributions_for(employer_class)
        self.has_others = len(accounts) > 1
        # Release 0.1 billed such a fund's other accounts by their layers.
        self.pays_as_it_goes = self.contributions.rule == "pay_as_you_go" and self.required["set_by"] != "adc"
        self.growth = valuation.policy.assumptions.payroll_growth or 0.0
        self.spread, self.limit = self._row(NormalCostBuildup), self._row(GrowthLimits)
        self.working = Working()

    def _own(self, model: type[Result]) -> pl.DataFrame:
        rows = self.valuation[model].filter(rate_group=self.group)
        return rows.filter(account=self.name) if "account" in rows.columns else rows

    def _row(self, model: type[Result]) -> dict[str, Any]:
        return next(self._own(model).iter_rows(named=True), {})

    def grids(self) -> Iterator[Grid]:
        self._assets()
        yield self.working.grid(f"{self.prefix}Assets")
        self._unfunded()
        yield self.working.grid(f"{self.prefix}Unfunded liability")
        if method := self.spread.get("cost_method"):
            if method != "aggregate":
                cost_method.frozen_liability(self.working, self.spread, self._row(FrozenLiability))
            cost_method.normal_cost_rate(self.working, self.spread)
            yield self.working.grid(f"{self.prefix}Normal cost by the {COST_METHODS[method]} method")
        if not self.pays_as_it_goes:
            if self.limit:
                self._growth_limit()
                yield self.working.grid(f"{self.prefix}Growth of level percent payments")
            if method != "aggregate":
                yield self._layers()
            self._adc()
        else:
            self._appropriation()
        self._required()
        yield self.working.grid(f"{self.prefix}Contribution for {self.rates['contribution_year']}")

    def _assets(self) -> None:
        working, ledger = self.working, self._row(AccountBalances)
        market, actuarial = self.status["market_assets"], self.status["actuarial_assets"]
        funds = self.valuation[Assets].filter(fund=self._row(RateGroups)["fund"])
        fund = next(funds.iter_rows(named=True), None)
        if ledger:
            regular = self.valuation.policy.credits_regular_interest
            working.line("opening balance", ledger["opening_balance"])
            signs = {"contributions": "+", "benefits": "−", "expenses": "−", "transfers": "+"}
            signs |= {"other_changes": "+", "investment_income": "+", "excess_interest": "+"}
            earned = (
                f"At {'regular interest' if regular else 'the return of the fund'}, with flows at mid-year"
            ) + ", and employer contributions on their day of payment" * bool(ledger["timing_adjustment"])
            formula = "{opening balance}"
            for name, sign in signs.items():
                if ledger[name]:
                    how = earned if name == "investment_income" else "Estimated" * ledger["estimated"]
                    working.line(name.replace("_", " "), ledger[name], how)
                    formula += f" {sign} {{{name.replace('_', ' ')}}}"
            working.line("market assets", market, formula)
            how = "{market assets}"
            if fund and fund["market_value"] and not regular:
                working.term("fund's actuarial value", fund["actuarial_value"])
                working.term("fund's market value", fund["market_value"])
                how += " × {fund's actuarial value} / {fund's market value}"
        elif fund and fund["larger_market_value"] and market == fund["market_value"]:
            working.line("market assets", market, "The plan's part of a larger fund")
            working.line("larger fund's market value", fund["larger_market_value"])
            working.line(
                "larger fund's actuarial value", fund["larger_actuarial_value"], "Smoothed as a whole"
            )
            how = "{market assets} × {larger fund's actuarial value} / {larger fund's market value}"
        elif fund and (market, actuarial) == (fund["market_value"], fund["actuarial_value"]):
            working.line("market assets", market, "The whole fund")
            working.line(
                "deferred gains", fund["deferred_gain"], "Still to be recognized; negative for losses"
            )
            working.term("corridor adjustment", fund["corridor_adjustment"])
            how = "{market assets} − {deferred gains}"
            how += " + {corridor adjustment}" * bool(rounded(fund["corridor_adjustment"]))
        else:
            working.line("market assets", market)
            given = self.status["assets_from"] != "fund"
            how = "From the input `liabilities`" if given else "What the fund holds beyond its other accounts"
        working.line("actuarial assets", actuarial, how, strong=True)

    def _unfunded(self) -> None:
        working = self.working
        working.line("value of all future benefits", self.costs["present_value_of_benefits"])
        how = f"{_ORIGINS[self.costs['origin']]}, at {ASSUMED(self._rate)}"
        working.line("accrued liability", self.status["accrued_liability"], how)
        how = "{accrued liability} − {actuarial assets}"
        working.line("unfunded liability", self.status["unfunded_liability"], how, strong=True)
        working.line(
            "funded ratio", self.status["funded_ratio"], "{actuarial assets} / {accrued liability}", RATIO
        )

    @property
    def _rate(self) -> float:
        return float(self.valuation[RateDecisions]["rate_after"].item())

    def _growth_limit(self) -> None:
        working, limit, years = self.working, self.limit, self.limit["average_years"]
        working.line(
            "earlier payroll", limit["earlier_payroll"], f"Covered payroll in {self.valuation.year - years}"
        )
        working.line("latest payroll", limit["latest_payroll"], f"Covered payroll in {self.valuation.year}")
        how = f"({{latest payroll}} / {{earlier payroll}})^(1/{years}) − 1"
        working.line("average growth", limit["average_growth"], how, FINE_RATE)
        working.line("assumed growth", self.growth, "In plan.toml", FINE_RATE)
        how = "min({assumed growth}, max({average growth}, 0))" * (limit["average_growth"] is not None)
        working.line("payments' growth", limit["payment_growth"], how, FINE_RATE, strong=True)

    def _layers(self) -> Grid:
        policy, layers = self.amortization, self._own(Layers).sort("established", "layer_id")
        rate, grown_by = pl.lit(self._rate), self.limit.get("payment_growth", self.growth)
        of_one_dollar = layers.with_columns(
            balance=1.0,
            lag=0,
            rate_after=rate,
            payroll_growth=grown_by,
            timing_factor=timing_factor(pl.lit(policy.timing), rate),
        )
        paid = price(of_one_dollar)["payment"] if layers.height else pl.Series([], dtype=pl.Float64)
        layers = layers.with_columns(factor=pl.when(paid > 0).then(1 / paid))
        lagged = {"Due": ("payment_due", DOLLARS), "Projected": ("projected_balance", DOLLARS)}
        columns: Columns = {
            "Source": (LAYER_SOURCE, TEXT),
            "Set up": ("established", YEAR),
            "Balance": ("balance", DOLLARS),
            **(lagged if policy.lag else {}),
            "Years": ("years_remaining", COUNT),
            "Factor": ("factor", FINE_FACTOR),
            "Payment": ("payment", DOLLARS),
        }
        growth = {
            "level_percent": f"{(FINE_RATE if self.limit else RATE)(grown_by)} for level percent",
            "level_dollar": "0 for level dollar",
        }
        note = [
            "Projected = (balance − payment due next year × t) × (1 + i)." * policy.lag,
            f"Payment = {'projected' if policy.lag else 'balance'} / factor.",
            "Factor = t × the sum of ((1 + g) / (1 + i))^k for k = 0 to years − 1,",
            f"where i = {ASSUMED(self._rate)}, t = {_TIMINGS[policy.timing]}, and",
            f"g = {' or '.join(growth[pattern] for pattern in sorted(set(layers['pattern'])))} payments.",
            "A ramped layer weights each term by that year's step." * bool((layers["ramp_years"] > 1).any()),
        ]
        title, text = f"{self.prefix}Layers", " ".join(filter(None, note))
        return listing(title, layers, columns, total="Total", shown=layers.height, note=text)

    def _appropriation(self) -> None:
        how = "The least that keeps assets from going negative"
        how += "" if self.is_base else ", after dedicated revenue"
        self.working.line("solvency minimum", self.required.get("solvency_minimum"), how)
        if self.is_base:
            how = "The appropriation" + ", less what other accounts need from it" * self.has_others
            how += ", or the solvency minimum if that is more"
        else:
            how = "What it needs from the appropriation to stay solvent"
        self.working.line("ADC", self.required["adc_amount"], f"{how}. No layers are billed")

    def _adc(self) -> None:
        lag, payroll = self.amortization.lag, self.rates["contribution_payroll"]
        built, base = self._row(ContributionBuildup), f"{self.contributions.payroll} payroll"
        if not built:
            payments, grown = float(self._own(Layers)["payment"].sum()), (1 + self.growth) ** lag
            built = as_release_0_2_built_it(self.costs, payments, self.rates, self.is_base, grown)
            base = "payroll"
        named = ", ".join(self.contributions.other_costs).replace("_", " ").translate({123: None, 125: None})
        adc = Adc(self.working, built, self.costs, lag, self.growth, self.spread)
        adc.in_dollars(self.required["adc_amount"], payroll, base, named)
        if payroll:
            adc.as_rates(self.required["adc_rate"], payroll)

    def _required(self) -> None:
        working, required, policy = self.working, self.required, self.contributions
        set_by = required["set_by"] or "adc"
        if required["contribution_rate"] is None:
            how = "{ADC}"
            if policy.in_dollars and required.get("revenue") and (self.is_base or not self.pays_as_it_goes):
                working.line("dedicated revenue", required["revenue"])
                how = "max({ADC} − {dedicated revenue}, 0)"
            if set_by == "appropriation" and policy.rule == "appropriated":
                how = "The appropriation in plan.toml"
                if policy.appropriation and policy.appropriation.until_funded:
                    how += ", up to what is still owed"
            working.line("contribution", required["contribution_amount"], how, strong=True)
            return
        if policy.rule == "funded_corridor" and self.is_base:
            how = f"On all accounts. The rate is held below {RATIO(policy.hold_below)}, stepped down "
            how += f"from there, and released at {RATIO(policy.release_at)}, but is never below the ADC"
            working.line("rate group's funded ratio", self.rates["funded_ratio"], how, RATIO)
        if set_by in ("held", "stepped", "floor", "cap"):
            how = "A surcharge may not fall" * (set_by == "floor")
            working.line("last year's rate", required["last_rate"], how, FINE_RATE)
        working.term("step", policy.step_share, RATE)
        working.term("largest rise", policy.surcharge.max_rise if policy.surcharge else None, FINE_RATE)
        target = _CHARGED["normal_cost"] if policy.toward == "normal_cost" else "{ADC rate}"
        how = _CHARGED[set_by].replace("{target rate}", f"({target})" if "+" in target else target)
        if policy.round_to:
            way = "up to a multiple of" if policy.rounding == "up" else "to the nearest"
            how += f", rounded {way} {100 * policy.round_to:g}%"
        working.line("rate billed", required["contribution_rate"], how, FINE_RATE, strong=True)
        working.line(
            "contribution", required["contribution_amount"], "{rate billed} × {billed payroll}", strong=True
        )
