"""Made-up plans for the report's tests, and ways to read what was written."""

from html.parser import HTMLParser

from tests.plans import plan_toml, write_plan
from warehouse.record import Record
from warehouse.report.valuation import Valuation

PLAN_NAME = "Made-up </title><script>alert(1)</script> plan"
ODD = {"../../up": "<script>alert(2)</script>", "=2+2": "=1+1", "con": "\x1b[31mRed [bold]{brace}"}
EMPLOYERS = ODD | {f"T{number:02}": f"Town {number}" for number in range(1, 12)}

RULE = '[target_return]\nhorizons = [10]\n[return_rule]\nkind = "three_test"\n'
SENSITIVITIES = "[sensitivities]\naccrued_liability = 0.12\nnormal_cost = 0.2\n"
FUNDING = """
[amortization]
method = "layered"
years = 15
pattern = "level_percent"
lag = 1
[contributions]
other_costs = { death = 0.001 }
"""
RETURNS = """
year,as_of,market_value_start,contributions,benefits,market_return
2023,,94500000,0,0,0.10
2024,,,0,0,-0.02
2025,,,0,0,0.25
"""


def agent_toml(*sections):
    return plan_toml("".join(sections), year=2023, growth=0.025, id="agent", name=PLAN_NAME)


def agent_plan(folder):
    """Employer n has a liability of n million dollars. The first three have the largest moves in 2025."""
    totals = ["year,rate_group,accrued_liability,normal_cost,member_contributions,payroll,actuarial_assets"]
    for year in (2023, 2024, 2025):
        for n, employer in enumerate(EMPLOYERS, 1):
            jump = 1.3 if year == 2025 and employer in ODD else 1.0
            funded = 1.6 if n == 14 else 0.9
            totals.append(
                f"{year},{employer},{n * 1e6 * jump},{n * 2e4},{n * 9e3},{n * 2e5},{n * 1e6 * funded}"
            )
    layers = [f"T01,{1990 + age},{1000 + age},20" for age in range(30)]
    return write_plan(
        folder,
        agent_toml("[assets]\n", RULE, SENSITIVITIES, FUNDING, "[asop4]"),
        returns=RETURNS,
        cmam="year,firm,horizon,geometric_return\n" + "".join(f"{y},A,10,0.06\n" for y in (2023, 2024, 2025)),
        liabilities="\n".join(totals),
        opening_layers="\n".join(["rate_group,established,balance,years_remaining", *layers]),
        employers="employer_id,name\n" + "".join(f"{key},{name}\n" for key, name in EMPLOYERS.items()),
        peers="year,peer,assumed_return\n2024,A,0.065\n2024,B,0.0675\n2024,C,0.07\n2024,=D,0.075\n",
    )


def valuation_of(folder, year=None, version=None):
    record = Record(folder / "results")
    return Valuation(record, record.find(record.runs()[0].plan_id, year, version))


class Page(HTMLParser):
    """A page's tags with their attributes, and its text outside the style sheet."""

    def __init__(self, path):
        super().__init__()
        self.tags, self._parts = [], []
        self.source = path.read_text(encoding="utf-8")
        self.feed(self.source)
        self.text = " ".join(" ".join(self._parts).split())

    def handle_starttag(self, tag, attrs):
        self.tags.append((tag, dict(attrs)))

    def handle_data(self, data):
        if self.cdata_elem != "style":
            self._parts.append(data)
