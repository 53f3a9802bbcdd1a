"""An active member's working: from the runs to the accrued liability and the normal cost."""

from dataclasses import replace

from flows.lives import words
from flows.lives.runs import EXITS_HOW, RunTables
from flows.lives.streams import Annuities
from flows.lives.tables import Cells, Worked, table
from transforms.liabilities.sample_rows import Careers
from warehouse.report.exhibit import Exhibit
from warehouse.report.forms import ASSUMED, CENTS, COUNT, FACTOR, FINE_FACTOR, FINE_RATE, TEXT
from warehouse.report.live import Figure, total
from warehouse.report.working import Working

_SHARED = (
    "The member serves several employers, and is valued once on the whole service and pay. The last lines "
    "take this row's part."
)


def of_active(careers: Careers, coming_year: int, discount_rate: float) -> Worked:
    rate, age, working = Figure(discount_rate), Figure(careers.today.age), Working()
    annuities = Annuities(rate, (one.stream for one in careers.today.exits))
    today = RunTables(careers.today, coming_year, rate, age, annuities)
    sheets = {
        "years": Exhibit("Each future year", ["Probabilities and values are at today's age."], *today.years),
        "exits": Exhibit("Each future exit", EXITS_HOW, *today.exits),
    }
    chosen = "For each benefit, this is the factor of the exit that has the greatest value."
    if exhibit := annuities.exhibit("Annuity factors", chosen):
        sheets["annuities"] = exhibit
    working.line("discount rate", rate, "The assumed return, after the year's decision", ASSUMED)
    working.line("age", age, "At the nearest birthday", COUNT)
    pay, payroll = today.value_of_pay.quoted(), today.first_pay.quoted()
    working.line("payroll", payroll, "The coming year's expected pay, within any cap", CENTS)
    working.line("value of pay", pay, "The total of the future years", CENTS)
    outcomes = [today.outcomes("Which provisions applied")]
    if run := careers.from_entry:
        service = Figure(careers.today.age - run.age)
        entry = RunTables(run, coming_year, rate, entry_age := age - service)
        seen = "Probabilities and values are at the age of entry, and no balance is known but its estimate."
        if run.tier != careers.today.tier:
            seen += f" Under ultimate entry age, this run is on the terms of the tier {run.tier}."
        sheets["entry years"] = Exhibit("Each year from entry", [seen], *entry.years)
        sheets["entry exits"] = Exhibit("Each exit from entry", [seen, *EXITS_HOW], *entry.exits)
        # The terminal leaves these out.
        outcomes.append(replace(entry.outcomes("Which provisions applied in the run from entry"), shown=0))
        working.line("service", service, "From the census", FACTOR)
        working.line("age at entry", entry_age, "{age} − {service}", FACTOR)
        columns, sums, figures = _by_entry_age(working, today, entry, pay, payroll)
    else:
        columns, sums, figures = _by_unit_credit(working, today, rate)
    figures["present_value_of_pay"] = pay
    is_shared = (careers.past_share, careers.future_share) != (1, 1)
    if is_shared:
        figures = _of_row(working, careers, figures)
    by_benefit = table("By kind of benefit", columns, {"Benefit": "Total", **sums})
    grids = [by_benefit, working.grid("The result"), *outcomes]
    return Worked([_SHARED] * is_shared, grids, sheets, figures)


def _by_entry_age(
    working: Working, today: RunTables, entry: RunTables, pay: Figure, payroll: Figure
) -> tuple[Cells, dict[str, Figure], dict[str, Figure]]:
    kinds = [*dict.fromkeys([*today.benefits, *entry.benefits])]
    pay_at_entry, values = entry.value_of_pay.quoted(), [*map(today.sum_of, kinds)]

    def rate_of(benefits: Figure) -> Figure:
        """One who is certain to leave at entry has no pay, and no normal cost."""
        return benefits / pay_at_entry if pay_at_entry else Figure(0.0)

    rates = [*map(rate_of, at_entry := [*map(entry.sum_of, kinds)])]
    columns: Cells = {
        "Value": (CENTS, values),
        "Value at entry": (CENTS, at_entry),
        "Normal cost rate": (FINE_RATE, rates),
        "Normal cost": (CENTS, [rate * payroll for rate in rates]),
        "Accrued liability": (CENTS, [value - rate * pay for value, rate in zip(values, rates, strict=True)]),
    }
    sums = {heading: total(cells) for heading, (_, cells) in columns.items()}
    benefits, benefits_at_entry = sums["Value"].quoted(), sums["Value at entry"].quoted()
    rate = rate_of(benefits_at_entry)
    cost, future_costs = rate * payroll, rate * pay
    accrued = benefits - future_costs
    working.line("value of benefits at entry", benefits_at_entry, "The total of the exits from entry", CENTS)
    working.line("value of pay at entry", pay_at_entry, "The total of the years from entry", CENTS)
    how = "{value of benefits at entry} / {value of pay at entry}" if pay_at_entry else "There is no pay"
    working.line("normal cost rate", rate, how, FINE_RATE)
    working.line("normal cost", cost, "{normal cost rate} × {payroll}", CENTS, strong=True)
    working.line("value of benefits", benefits, "The total of the future exits", CENTS, strong=True)
    working.line("value of future normal costs", future_costs, "{normal cost rate} × {value of pay}", CENTS)
    how = "{value of benefits} − {value of future normal costs}"
    working.line("accrued liability", accrued, how, CENTS, strong=True)
    figures = {"present_value_of_benefits": benefits, "accrued_liability": accrued, "normal_cost": cost}
    return {"Benefit": (TEXT, [*map(words.kind, kinds)]), **columns}, sums, figures


def _by_unit_credit(
    working: Working, today: RunTables, rate: Figure
) -> tuple[Cells, dict[str, Figure], dict[str, Figure]]:
    kinds, interest = today.benefits, (1 + rate) ** today.run.pay_at
    columns: Cells = {
        "Value": (CENTS, [*map(today.sum_of, kinds)]),
        "Normal cost": (CENTS, [today.sum_of(kind, "Accruing") * interest for kind in kinds]),
        "Accrued liability": (CENTS, [today.sum_of(kind, "Accrued") for kind in kinds]),
    }
    sums = {heading: total(cells) for heading, (_, cells) in columns.items()}
    benefits, cost, accrued = (figure.quoted() for figure in sums.values())
    working.line("interest", interest, "To the day in the year on which pay is valued", FINE_FACTOR)
    working.line(
        "normal cost", cost, "The part of each exit earned this year, with interest", CENTS, strong=True
    )
    working.line("value of benefits", benefits, "The total of the future exits", CENTS, strong=True)
    working.line("accrued liability", accrued, "The part of each exit earned so far", CENTS, strong=True)
    figures = {"present_value_of_benefits": benefits, "accrued_liability": accrued, "normal_cost": cost}
    return {"Benefit": (TEXT, [*map(words.kind, kinds)]), **columns}, sums, figures


def _of_row(working: Working, careers: Careers, whole: dict[str, Figure]) -> dict[str, Figure]:
    past, future = Figure(careers.past_share), Figure(careers.future_share)
    working.line("share of service", past, "This row's service, over the member's", FINE_RATE)
    working.line("share of pay", future, "This row's pay, over the member's", FINE_RATE)
    accrued, benefits = whole["accrued_liability"], whole["present_value_of_benefits"]
    own = {name: future * whole[name] for name in ("normal_cost", "present_value_of_pay")}
    own["accrued_liability"] = past * accrued
    own["present_value_of_benefits"] = own["accrued_liability"] + future * (benefits - accrued)
    lines = {
        "present_value_of_pay": ("value of pay", "{share of pay} × {value of pay}"),
        "normal_cost": ("normal cost", "{share of pay} × {normal cost}"),
        "accrued_liability": ("accrued liability", "{share of service} × {accrued liability}"),
        "present_value_of_benefits": (
            "value of benefits",
            "{row's accrued liability} + {share of pay} × ({value of benefits} − {accrued liability})",
        ),
    }
    for name, (line, how) in lines.items():
        working.line(f"row's {line}", own[name], how, CENTS, strong=True)
    return own
