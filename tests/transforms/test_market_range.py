"""An estimate at other market returns. The figures on paths must be those of a preview, which has none."""

import polars as pl
import pytest

from flows.plan.folder import PlanFolder
from flows.preview.what_if import preview
from schemas.findings import template
from schemas.results.assets import Assets
from schemas.results.contributions import ContributionRates
from schemas.results.funding import FundedStatus
from schemas.results.markets import MarketOutcomes, MarketTests
from schemas.results.rates import RateDecisions, RateTests
from tests.plans import plan_toml, write_plan
from tests.rejections import rejected
from tests.seeds import seeds
from tests.transforms.assumed_return.plans import THREE_TEST
from tests.transforms.ledger.plans import RandomPlan
from warehouse.record import Record

HEAD = plan_toml(
    "[assets]\n"
    "[sensitivities]\naccrued_liability = 0.11\nnormal_cost = 0.2\n"
    '[amortization]\nmethod = "layered"\nyears = 15\npattern = "level_percent"\nlag = 1\n',
    year=2024,
    growth=0.03,
)
TOTALS = "year,rate_group,accrued_liability,normal_cost,member_contributions,payroll\n"
AGENT = {
    "returns": "year,as_of,market_value_start,contributions,benefits,market_return\n"
    "2024,,1e6,5e4,5e4,0.07\n2025,2025-10-31,,5e4,5e4,0.12",
    "accounts": "year,rate_group,opening_balance,contributions,benefits\n"
    "2024,A,6e5,3e4,3e4\n2024,B,4e5,2e4,2e4",
    "liabilities": f"{TOTALS}2024,A,9e5,2e4,1e4,2e5\n2024,B,42e4,1e4,5e3,1e5",
}
SURVEY = {
    "cmam": "year,firm,horizon,geometric_return\n"
    + "".join(f"{y},A,{n},0.06\n" for y in (2024, 2025) for n in (10, 30))
}
VOTE = {"decisions": "year,assumed_return,decided_on,tolerance\n2025,0.0695,2025-12-19,0.03"}
VALUED = {"liabilities": AGENT["liabilities"] + "\n2025,A,95e4,2e4,1e4,2e5\n2025,B,44e4,1e4,5e3,1e5"}
ELECTIONS = "year,rate_group,kind,amount,years\n"
AUTOMATIC = '[return_rule]\nkind = "{}"\nadopt = "automatic"\n'
REGULAR = '[accounts]\ncredit = "regular_interest"\nexcess_interest = { share = 0.5 }\n'
SOURCES = (
    "[amortization.sources]\ninvestment.years = 5\nassumption_change.years = 25\nmethod_change.years = 9\n"
)

PLANS = {
    "a conditional vote": (THREE_TEST, SURVEY | VOTE),
    "the year's own totals": (THREE_TEST, SURVEY | VOTE | VALUED),
    "thresholds": (AUTOMATIC.format("thresholds") + "thresholds = [{ excess = 0.02, cut = 0.001 }]\n", {}),
    "dedicated gains": (AUTOMATIC.format("dedicated_gains") + "step = 0.005\n", {}),
    "regular interest": (REGULAR, {}),
    "layers by source": (SOURCES + "[[amendments]]\nfrom_year = 2025\nassets.years = 3\n", VOTE),
    "elections": (SOURCES, VOTE | {"elections": f"{ELECTIONS}2025,A,eri,2e4,8\n2025,A,investment,5e3,4"}),
    "a share of a larger fund": (
        '[[amendments]]\nfrom_year = 2025\nassets = { share_of = "the system", smooth_expenses = true }\n',
        {"larger_fund": "year,market_value_start,contributions,benefits,expenses\n2025,3e6,9e4,2e5,1e4"},
    ),
    "a surplus that can vanish": ("", {"elections": f"{ELECTIONS}2025,B,surplus,,5"}),
}


def at(folder, *returns):
    return preview(PlanFolder(folder), Record(folder / "results"), {}, market_returns=returns)


def figures(step):
    results = step.results
    status, bills = results[FundedStatus], results[ContributionRates]
    rated = bills.drop_nulls("contribution_rate")
    return results[RateDecisions].select("recommended_rate", "rate_after", "decision").row(0, named=True) | {
        "market_value": results[Assets]["market_value"].sum(),
        "smoothed_return": results[Assets]["smoothed_return"].item(),
        "funded_ratio": status["actuarial_assets"].sum() / status["accrued_liability"].sum(),
        "contribution_amount": bills["contribution_amount"].sum(),
        "contribution_rate": rated["contribution_amount"].sum() / rated["contribution_payroll"].sum(),
    }


def _about(figure):
    """On paths, accounts are not rounded to the cent."""
    return pytest.approx(figure, rel=1e-6) if isinstance(figure, float) else figure


def assert_as_previews(folder, *returns):
    found = at(folder, *returns)
    outcomes, tests = found.base.results[MarketOutcomes], found.base.results[MarketTests]
    estimated = round(found.base.results[Assets]["market_return"].item(), 10)
    for earned, step in zip((estimated, *returns), found.columns.values(), strict=True):
        wanted = figures(step)
        row = outcomes.filter(market_return=earned).select(*wanted).row(0, named=True)
        assert row == {name: _about(figure) for name, figure in wanted.items()}, earned
        answers = tests.filter(market_return=earned).select("line", "passed")
        assert answers.equals(step.results[RateTests].select("line", "passed"))
    return outcomes


@pytest.mark.parametrize("name", PLANS)
def test_each_return_s_figures_are_its_preview_s(tmp_path, name):
    toml, inputs = PLANS[name]
    write_plan(tmp_path, HEAD + toml, **AGENT | inputs)
    outcomes = assert_as_previews(tmp_path, *([0.25] if "surplus" in name else [-0.02, 0.25]))
    assert outcomes["market_return"].to_list() == pytest.approx([n / 200 for n in range(-6, 55)])


@pytest.mark.parametrize("seed", sorted({*seeds(3), 11, 18}))
@pytest.mark.slow
def test_so_are_a_random_plan_s(tmp_path, seed):
    plan = RandomPlan(seed)
    estimated = plan.rows["returns"][-1]
    folder = plan.write(tmp_path)
    if estimated[1] is None:
        assert MarketOutcomes not in at(folder, estimated[-1]).base.results
    else:
        assert_as_previews(folder, round(round(estimated[-1], 2) + 0.1, 2))


def test_a_vote_stands_only_within_its_tolerance(tmp_path):
    """The Board saw 1.12 times the opening value. 3% each way is from 1.0864 to 1.1536."""
    write_plan(tmp_path, HEAD, **AGENT | VOTE)
    standing = at(tmp_path, 0.1).base.results[MarketOutcomes].filter(decision="adopted", rate_after=0.0695)
    assert standing["market_return"].to_list() == pytest.approx([n / 200 for n in range(18, 31)])


def test_a_return_at_which_the_run_would_be_rejected_is_blank_and_states_why(tmp_path):
    toml, inputs = PLANS["a surplus that can vanish"]
    write_plan(tmp_path, HEAD + toml, **AGENT | inputs)
    outcomes = at(tmp_path, 0.12).base.results[MarketOutcomes]
    blank = outcomes.filter(pl.col("contribution_rate").is_null())
    place, words = "inputs/elections.csv", template("amortization/no-such-surplus").cause.rpartition("}")[2]
    reason = blank["not_valued"].str
    assert (reason.starts_with(place) & reason.ends_with(words)).all(ignore_nulls=False)
    highest = blank["market_return"].max()
    with rejected("amortization/no-such-surplus"):
        at(tmp_path, highest)
    assert_as_previews(tmp_path, round(highest + 0.005, 3))


def test_a_final_year_s_return_is_replaced(tmp_path):
    write_plan(tmp_path, HEAD, **AGENT | {"returns": AGENT["returns"].rpartition("\n")[0]})
    [step] = at(tmp_path, -0.03).what_ifs.values()
    assert step.results[Assets].select("market_value", "actuarial_value").row(0) == pytest.approx(
        (97e4, 105e4)
    )


def test_the_command_sets_each_return_side_by_side(tmp_path, cli):
    write_plan(tmp_path, HEAD, **AGENT | VOTE)
    status, output = cli("preview", tmp_path, "--market-return", "-5%,0.1")
    assert status == 0 and "At -5.00%" in output and "At 10.00%" in output
    assert "At -5.00%: The Board's decision for 6.95% has lapsed" in output
    assert not (tmp_path / "results").exists()


@pytest.mark.parametrize(
    ("arguments", "code"),
    [
        (("--market-return", "5"), "command/return-out-of-range"),
        (("--market-return", "nan"), "command/return-out-of-range"),
        (("--market-return", "5%,0.05"), "preview/repeated-return"),
        (("--market-return", "5%", "--from-year", "2025"), "preview/from-year-without-settings"),
    ],
)
def test_a_request_that_cannot_be_meant_is_rejected(tmp_path, cli, arguments, code):
    status, output = cli("preview", write_plan(tmp_path, HEAD, **AGENT), *arguments)
    assert status == 1 and template(code).cause in output
