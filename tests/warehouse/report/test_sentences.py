"""Sentences held to the tables beside them, as both are written, over plans of many kinds."""

import random
import re
from decimal import Decimal
from functools import cache

import polars as pl
import pytest

from flows.reporting.latest_report import latest_report
from flows.year_end.headlines import headlines
from pensionflow._cli.explain.employer import explain_employer
from schemas.results.layers import RateChanges
from tests.plans import plan_toml, record, write_plan
from tests.warehouse.report.plans import Page, valuation_of
from warehouse.record import Record
from warehouse.report.contents import board_report
from warehouse.report.exhibits import contributions
from warehouse.report.notices import notices, write_notices

FIGURE = r"−?\$[\d,.]*\d(?:\xa0[mb]illion)?|[+−]?[\d,.]+%"
POLICY = """
[sensitivities]
accrued_liability = 0.12
normal_cost = 0.2
[amortization]
method = "layered"
years = 15
pattern = "level_percent"
lag = 1
"""
CLASSES = """
[asop4]
[contributions]
other_costs = {death = 0.001}
[classes]
prompt.amortization = {lag = 0}
rolling.amortization = {method = "rolling"}
fixed.contributions = {rule = "fixed", fixed_rate = 0.08}
held.contributions = {rule = "funded_corridor", hold_below = 0.95, release_at = 1.1, step_share = 0.25}
voted.contributions = {rule = "appropriated", appropriation = {amount = 50000, year = 2026}}
paygo.contributions = {rule = "pay_as_you_go", appropriation = {amount = 70000, year = 2026}}
"""
TOTALS = "year,rate_group,accrued_liability,normal_cost,payroll,actuarial_assets,expected_benefits\n"
MARKET = "year,as_of,market_value_start,contributions,benefits,market_value_end\n"


def toml_of(sections):
    return plan_toml(sections, year=2024, growth=0.025)


def varied(folder):
    """Employers that are deep in surplus, without payroll, under each rule, in two rate groups, or merged."""
    draw, totals, employers = random.Random(1), [], []
    for number in range(42):
        kind = ["", "prompt", "rolling", "fixed", "held", "voted", "paygo"][number % 7]
        employers.append(f"E{number - (number % 12 == 1)},G{number},{kind}")
        liability = draw.uniform(1e6, 5e6)
        payroll = 0 if number in (14, 22) else liability / draw.choice([4, 4, 60])
        for year in (2024, 2025)[: 1 if number == 35 else 2]:
            assets = liability * draw.choice([0.7, 0.99, 1.0, 1.5, 2.5])
            totals.append(f"{year},G{number},{liability},{payroll / 20},{payroll},{assets},{liability / 20}")
    return write_plan(
        folder,
        toml_of(POLICY + CLASSES),
        liabilities=TOTALS + "\n".join(totals),
        employers="employer_id,rate_group,class\n" + "\n".join(employers),
        additions="year,employer_id,rate,amount\n2025,E2,0.01,5000",
        mergers="year,rate_group,merged_into\n2025,G35,G7",
    )


def single(first, second, toml=""):
    """One rate group, from each year's liability, payroll and assets."""
    rows = [
        f"{year},all,{liability},{payroll / 10},{payroll},{assets},{liability / 20}"
        for year, (liability, payroll, assets) in {2024: first, 2025: second}.items()
    ]
    return lambda folder: write_plan(folder, toml_of(POLICY + toml), liabilities=TOTALS + "\n".join(rows))


def voted(folder):
    """The rule's cut is not the Board's, the market falls, and the fund is not the rate group's assets."""
    toml = """
        [assets]
        method = "market"
        [return_rule]
        kind = "thresholds"
        thresholds = [{excess = 0.02, cut = 0.0005}]
    """
    return write_plan(
        single((1e9, 1e8, 9e8), (1e9, 1e8, 8e8), toml)(folder),
        returns=MARKET + "2024,,8e8,0,0,9e8\n2025,,,0,0,8e8",
        decisions="year,assumed_return\n2024,0.06875",
    )


PLANS = {
    "varied": varied,
    "floored": single((1e7, 1e5, 2e7), (1e7, 1e5, 3e7)),
    "nearly_level": single((1.234e9, 2e10, 1.231e9), (1.2342e9, 2e10, 1.2308e9)),
    "exactly_funded": single((5e6, 0, 5e6), (5e6, 0, 5e6)),
    "pay_as_you_go": single((5e8, 1e6, 1e7), (5e8, 1e6, 1e7), '[contributions]\nrule = "pay_as_you_go"'),
    "voted": voted,
}


@pytest.fixture(scope="module")
def valued(tmp_path_factory, demo, agent):
    @cache
    def folder(name):
        if name not in PLANS:
            return agent if name == "agent" else demo(name)
        made = PLANS[name](tmp_path_factory.mktemp(name))
        record(made)
        return made

    return cache(lambda name, year=None: valuation_of(folder(name), year))


def read(text, millions=False):
    """A written figure, and half of its last digit."""
    digits = Decimal(re.sub(r"[^\d.-]", "", text.replace("−", "-")))
    unit = 10**9 if "billion" in text else 10**6 if "million" in text or (millions and "$" in text) else 1
    return digits * unit, Decimal(10) ** digits.as_tuple().exponent * unit / 2


def agree(one, other):
    return abs(one[0] - other[0]) <= one[1] + other[1]


def cells(grid):
    """The figures on the page, by row and then by heading."""
    written = grid.written(grid.length)
    return {
        label: {
            heading: read(cell, written.in_millions)
            for heading, cell in zip(grid.headings[1:], row, strict=True)
            if re.fullmatch(FIGURE, cell)
        }
        for label, *row in written.rows
    }


def found(pattern, text):
    """The figures at each # of the pattern, or None."""
    match = re.search(pattern.replace("#", f"({FIGURE})"), text)
    return match and [read(figure) for figure in match.groups()]


def check_comparison(text, subject, now, before):
    """`subject` gives the table's figure, and the words after it say how the table's two differ."""
    match = re.search(subject.replace("#", f"({FIGURE})") + r"(?:,|\. That is) (.*)", text)
    assert agree(read(match[1]), now), text
    clause = match[2]
    if clause.startswith("the same as"):
        assert now == before, text
    elif clause.startswith("little changed"):
        assert abs(now[0] - before[0]) <= 2 * read(match[1])[1], text
    else:
        way, earlier = re.match(rf"(up|down) from ({FIGURE})", clause).groups()
        assert agree(read(earlier), before), text
        assert way == ("up" if read(match[1])[0] > read(earlier)[0] else "down"), text
        assert match[1] != earlier


def text_of(exhibit):
    return " ".join(filter(None, exhibit.sentences))


@cache
def exhibits(valuation):
    report = board_report(valuation)
    return {exhibit.title: exhibit for exhibit in (report.summary, *report.exhibits.values())}


@pytest.mark.parametrize("name", [*PLANS, "agent", "inprs", "pmrs"])
def test_the_reports_sentences_follow_from_its_tables(valued, name):
    report = exhibits(valued(name))
    for title, exhibit in report.items():
        assert not re.search(r"None\b(?! of)|nan\b|−\$|(?:of|by) \$0\b(?!\.\d)", text_of(exhibit)), title

    keys = {label: list(row.values()) for label, row in cells(report["Before the Board"].grids[0]).items()}
    (assets, slack), (liability, _) = keys["Actuarial assets"][-1], keys["Accrued liability"][-1]
    assert agree((100 * assets / liability, 200 * slack / liability), keys["Funded ratio"][-1])
    opening, status = text_of(report["Before the Board"]), text_of(report["Funded status"])
    check_comparison(status, "The plan is # funded", *keys["Funded ratio"][:-3:-1])
    dollars = keys["Employer contributions"][:-3:-1]
    check_comparison(opening, r"(?:Contributions come to|contributions for \d+ at) #", *dollars)
    for rates in (row for label, row in keys.items() if label.startswith("Employer rate")):
        check_comparison(opening, "rates? for [^.]* at (?:an average of )?# of pay", *rates[:-3:-1])
        check_comparison(text_of(report["Contribution rates"]), "rate is # of pay", *rates[:-3:-1])

    (liability, _), (assets, _) = found("valued at #. Against actuarial assets of #", status)
    for words, sign in (("an unfunded liability", 1), ("a surplus", -1)):
        for left, _ in found(f"leaves {words} of #", status) or []:
            assert float(liability - assets) == pytest.approx(float(sign * left), rel=0.1)
    assert ("no unfunded liability" in status) == (liability == assets)

    for spread in contributions.spread(valued(name)):
        for grid in spread.grids[:-1]:  # The last one lists every employer.
            for row in cells(grid).values():
                assert row["New rate"][0] - row["Last year"][0] == row["Change"][0] != 0
    for why in contributions.change(valued(name)):
        old, *steps, new = (row["Share of pay"][0] for row in cells(why.grids[0]).values())
        assert ("stays at" in text_of(why)) == (old == new)
        for size in re.findall(r"largest step \w+ is ([\d.]+)", text_of(why)):
            assert Decimal(size) == (max(steps) if new > old else -min(steps))
    lines = [row["Amount"] for row in cells(report["Gains and losses"].grids[0]).values()]
    for kind, sign in (("loss", 1), ("gain", -1)):
        for size, slack in found(f"largest known {kind} is #", text_of(report["Gains and losses"])) or []:
            assert any(agree((sign * size, slack), line) for line in lines[1:-1])


@pytest.mark.parametrize("name", [*PLANS, "agent", "inprs", "pmrs"])
def test_each_notices_sentences_follow_from_its_tables(valued, name):
    for notice in notices(valued(name)):
        text, (paid, *why) = " ".join(notice.sentences), map(cells, notice.pair)
        if figures := found(
            "payroll of #, (?:and with your agreed [^ ]+ )?that comes to #",
            text,
        ):
            (payroll, _), (amount, _) = figures
            added = paid.get("Agreed addition in dollars", {"": (0, 0)})[""][0]
            assert bool(added) == ("your agreed" in text)
            assert abs(payroll * paid["Your rate"][""][0] / 100 + added - amount) <= payroll / 19_000 + 1
        for total, _ in found("Together they are expected to come to #", text) or []:
            amounts = paid["Expected contribution"].values()
            assert abs(total - sum(amount for amount, _ in amounts)) <= sum(
                slack for _, slack in amounts if slack > 1
            )
        for lines in why:
            for column, (new, _) in lines["Your new rate"].items():
                old, *steps, _ = (row[column][0] for row in lines.values() if column in row)
                assert abs(old + sum(steps) - new) <= Decimal("0.06")
                assert max(map(abs, steps), default=0) <= 2 * max(old, new) + Decimal("0.01")
                if not column:
                    check_comparison(
                        text,
                        r"rate for \d+ is # of pay",
                        lines["Your new rate"][""],
                        lines["Last year's rate"][""],
                    )


def test_a_rate_at_its_floor_is_explained_in_words(valued):
    (notice,) = notices(valued("floored"))
    assert notice.sentences[0] == "Your contribution rate for 2027 is 0.00% of pay, the same as in 2026."
    assert "credit is more than the normal cost" in notice.sentences[-1]
    (parts,) = notice.pair
    assert [row[1] for row in parts.written().rows] == ["10.00%", "−10.00%", "0.00%", "$0"]
    netted = [one for one in notices(valued("varied")) if "offset" in " ".join(one.sentences)]
    assert netted and all("comes chiefly from" in " ".join(one.sentences) for one in netted)


def test_a_pay_as_you_go_fund_is_shown_no_layer_payments(valued):
    valuation = valued("pay_as_you_go")
    assert not {"Amortization layers", "Paying off the layers"} & exhibits(valuation).keys()
    assert "than expected" not in text_of(exhibits(valuation)["Gains and losses"])
    (notice,) = notices(valuation)
    assert [grid.title for grid in notice.others] == ["Funded status"]
    assert "Layers" not in [grid.title for grid in explain_employer(valuation, "all")[0].grids]

    # Beside other funds, its unfunded liability and their layers make up the plan's.
    report = exhibits(valued("inprs"))
    (layers, slack), (left_out, more) = found(
        "come to #.*an unfunded liability of #", text_of(report["Amortization layers"])
    )
    assert agree(
        (layers + left_out, slack + more),
        cells(report["Funded status"].grids[1])["Plan"]["Unfunded liability"],
    )
    payments = cells(report["Gains and losses"].grids[0])["Amortization payments"]["Amount"][0]
    assert -payments < cells(report["Contribution rates"].grids[0])["2025"]["Amount"][0] / 2


def test_a_merger_is_not_an_agreed_addition(valued):
    by_id = {notice.employer_id: notice for notice in notices(valued("varied"))}
    moved = cells(by_id["E35"].pair[1])
    assert "Your agreed additions" not in moved
    (before,) = (one for one in notices(valued("varied", 2024)) if one.employer_id == "E35")
    assert moved["Last year's rate"] == cells(before.pair[0])["Your rate"]
    assert cells(by_id["E2"].pair[1])["Your agreed additions"][""][0] == 1
    assert "for 2026 and 2027" in by_id["E0"].sentences[0]


def test_the_average_rate_has_no_step_that_only_a_floor_or_a_merger_undoes(valued):
    steps = cells(exhibits(valued("floored"))["Why the rate changed"].grids[0])
    assert {row["Share of pay"][0] for row in steps.values()} == {0}
    assert "Merger of rate groups" not in cells(exhibits(valued("pmrs"))["Why the rate changed"].grids[0])


def test_a_new_source_is_shown_by_its_name(valued):
    valuation = valuation_of(valued("voted").record.root.parent)
    renamed = pl.col("source").replace("remainder", "court_order")
    valuation._results = valuation._results.copy()
    valuation._results[RateChanges] = valuation[RateChanges].with_columns(renamed)
    assert "Court order" in cells(next(notices(valuation)).pair[1])
    assert "Court order" in cells(exhibits(valuation)["Why the rate changed"].grids[0])


def test_the_cost_that_is_quoted_is_that_of_the_change_made(valued):
    valuation = valued("voted", 2024)
    cost = exhibits(valuation)["The cost of a change"]
    rates = cells(cost.grids[0])["Actuarially determined rate"]
    old, new = rates["7.00%, with the gain"], rates["6.875%, with the gain"]
    assert found("from # of pay without the change to #", text_of(cost)) == [old, new]
    assert "pays for a cut to 6.95%" in text_of(cost)
    figures = headlines(valuation.record.results(valuation.run))
    assert figures["Assumed return"] == "6.875%"
    assert read(figures["Cost of the change, of pay"])[0] == new[0] - old[0]


def test_a_change_is_priced_in_a_plan_with_no_returns(tmp_path):
    single((1e9, 1e8, 9e8), (1e9, 1e8, 8e8))(tmp_path)
    record(write_plan(tmp_path, decisions="year,assumed_return\n2024,0.06"), 2024)
    cost = exhibits(valuation_of(tmp_path))["The cost of a change"]
    assert cost.grids[0].headings == ["", "7.00%", "6.00%"]
    assert found("liability rises by #", text_of(cost))[0][0] == round(Decimal(1000 - 1000 / 1.12), 1) * 10**6


def test_the_terminal_gives_the_assets_behind_the_funded_ratio(valued):
    valuation = valued("pmrs")
    figures = headlines(valuation.record.results(valuation.run))
    (assets, slack), (liability, more) = (
        read(figures["Assets held against it"]),
        read(figures["Accrued liability"]),
    )
    assert agree((100 * assets / liability, 101 * (slack + more) / liability), read(figures["Funded ratio"]))


def test_only_an_open_version_speaks_of_a_vote_to_come(tmp_path):
    def opening(*rows, year=2024):
        record(write_plan(tmp_path, returns=MARKET + "\n".join(rows)))
        return text_of(exhibits(valuation_of(tmp_path, year))["Before the Board"])

    toml = toml_of('[assets]\nmethod = "market"')
    write_plan(
        tmp_path, toml, decisions="year,assumed_return,decided_on,tolerance\n2024,0.0675,2024-11-15,0.02"
    )
    october = "2024,2024-10-31,100,0,0,120"
    assert "The vote holds while" in opening(october)
    assert "The vote stands: market value ended 1.0% from" in opening(october, "2024,,100,0,0,121.2")
    assert "moved by 2.03%. Until a new vote" in opening(october, "2024,2024-12-28,100,0,0,122.44")
    lapsed, to_come = (october, "2024,,100,0,0,122.44"), "Decide|new vote|holds while"
    assert not re.search(to_come, opening(*lapsed))
    assert not re.search(to_come, opening(*lapsed, "2025,,,0,0,130"))


def test_an_adopted_version_asks_for_no_decision(tmp_path, cli):
    def opening():
        return text_of(exhibits(valuation_of(tmp_path))["Before the Board"])

    record(write_plan(voted(tmp_path), decisions="year,assumed_return\n2025,0.07"), 2024)
    assert "Set the employer rate" in opening()
    assert cli("adopt", tmp_path, "--year", 2024, "--by", "The Board", "--reason", "Minute 4")[0] == 0
    assert opening().startswith("The assumed return stays at 7.00%, with no vote recorded.")
    assert "The Board set the employer rate" in opening()


def test_a_stale_version_states_so_on_each_notice_and_explanation(tmp_path, cli):
    record(single((1e7, 1e6, 8e6), (1e7, 1e6, 8e6))(tmp_path))
    record(single((2e7, 1e6, 8e6), (1e7, 1e6, 8e6))(tmp_path), 2024)
    valuation = valuation_of(tmp_path, 2025)
    (notice,) = write_notices(valuation, tmp_path)
    assert "Stale" in Page(notice).text.partition("Your contribution")[0]
    assert "have since changed" in cli("explain", tmp_path, "--employer", "all", "--year", 2025)[1]
    assert "This version puts the employer rate" in text_of(exhibits(valuation)["Before the Board"])


@pytest.mark.parametrize(("spoil", "mark"), [("changed", "Stale"), ("withdrawn", "Withdrawn")])
def test_a_version_that_the_files_have_left_behind_states_so_on_its_face(tmp_path, cli, spoil, mark):
    record(single((1e7, 1e6, 8e6), (1e7, 1e6, 8e6))(tmp_path))
    totals = tmp_path / "inputs" / "liabilities.csv"
    *kept, last = totals.read_text().splitlines()
    totals.write_text("\n".join([*kept, *[last.replace("8000000", "7000000")] * (spoil == "changed")]))
    assert cli("report", tmp_path, "--notices", "--out", tmp_path / "out")[0] == 0
    pages = [*(tmp_path / "out").rglob("*.html"), latest_report(Record(tmp_path / "results"), "p", tmp_path)]
    assert len(pages) == 3
    for page in map(Page, pages):
        assert f"Not adopted · {mark}" in page.text
        assert "Set the employer rate" not in page.text
