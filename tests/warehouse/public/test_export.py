"""What the export withholds in particular plans, and which plan and years it is of."""

import shutil

import polars as pl
import pytest

from flows.audit.retention import READ_LATER
from flows.plan.folder import PlanFolder
from flows.year_end.valuation import Work, year_end
from pensionflow._demo import wrs
from tests.plans import query
from tests.warehouse import small_plan
from tests.warehouse.public.plans import SECTIONS, Member, Plan, exported, staff
from tests.warehouse.test_format_1 import unpack
from warehouse.public import for_the_public
from warehouse.public.columns import EXPORTED, screened
from warehouse.purges import carry_out, planned
from warehouse.record import Record
from warehouse.views import published


def main_fund(*names):
    return {name: (name, "MAIN") for name in names}


def withheld(files, view="funded_status", key="rate_group"):
    return set(files[view].filter("withheld")[key])


def test_a_small_fund_costs_the_plans_totals_and_no_other_fund(tmp_path, cli):
    members = staff("A", 9, 9) + staff("B", 6, 6) + staff("J", retired=1)
    files = exported(
        cli, Plan(main_fund("A", "B") | {"J": ("J", "JUDGES")}, {2025: members}).publish(tmp_path)
    )
    assert withheld(files) == {"J"} and withheld(files, "assets", "fund") == {"JUDGES"}
    assert set(files["assets"].filter(fund="JUDGES").select(pl.col(pl.Float64)).row(0)) == {None}
    assert files["summary"].select("market_value", "funded_ratio", "assumed_return").row(0) == (
        None,
        None,
        0.07,
    )
    assert files["rate_decisions"].select("actual_return", "rate_after").row(0) == (None, 0.07)


def test_a_pool_is_withheld_with_the_small_group_that_merged_into_it(tmp_path, cli):
    """The pool's next opening balance, less its last closing one, is the small group's."""
    members = staff("POOL", 20, 20) + staff("TINY", 1, 1) + staff("B", 6, 6) + staff("C", 9, 9)
    plan = Plan(main_fund("POOL", "TINY", "B", "C"), {2024: members, 2025: members}, [(2025, "TINY", "POOL")])
    # After the merger the pool alone would be what is left of the fund, so B goes too.
    assert withheld(exported(cli, plan.publish(tmp_path))) == {"POOL", "TINY", "B"}


def test_the_average_rate_goes_where_it_would_give_a_payroll(tmp_path, cli):
    members = staff("ONE", 1, 6) + staff("B", 6, 6) + staff("C", 9, 9)
    files = exported(cli, Plan(main_fund("ONE", "B", "C"), {2025: members}).publish(tmp_path))
    assert withheld(files) == {"ONE", "B"} and files["contribution_rates"]["contribution_rate"].count() == 3
    assert files["summary"].select("contribution_rate", pl.col("market_value") > 0).row(0) == (None, True)


def test_one_active_at_another_member_rate_is_not_left_to_be_solved_for(tmp_path, cli):
    """Member contributions less 5% of payroll would be 3% of that member's pay."""
    members = staff("A", 20, 9) + staff("A", 1, tier="two") + staff("B", 6, 6) + staff("C", 9, 9)
    assert withheld(exported(cli, Plan(main_fund("A", "B", "C"), {2025: members}).publish(tmp_path))) == {
        "A",
        "B",
    }


def test_an_account_of_one_member_withholds_its_rate_group(tmp_path, cli):
    sections = SECTIONS + '[tiers.two.cola]\nrate = 0.02\nkind = "compound"\naccount = "supplemental"\n'
    members = staff("A", 9, 9) + staff("A", retired=1, tier="two") + staff("B", 6, 6) + staff("C", 9, 9)
    files = exported(
        cli, Plan(main_fund("A", "B", "C"), {2025: members}, sections=sections).publish(tmp_path)
    )
    assert "supplemental" in files["liabilities"]["account"] and withheld(files, "liabilities") == {"A", "B"}


def test_a_member_with_several_rows_is_one_person(tmp_path, cli, shown):
    pool = dict.fromkeys("VWXYZ", ("POOL", "MAIN"))
    members = staff("V", 9) + staff("B", 6, 6) + staff("C", 9, 9)
    members += [Member("same", employer, "one", "retired", 9000.0) for employer in pool]
    Plan(pool | main_fund("B", "C"), {2025: members}).publish(tmp_path)
    assert withheld(exported(cli, tmp_path)) == {"POOL", "B"}
    alone = tmp_path / "alone"
    alone.mkdir()
    shutil.copy(tmp_path / "results/warehouse.duckdb", alone)
    assert shown("export", alone, "--out", tmp_path / "out")[1]["export/rows-counted"].parameters[
        "years"
    ] == [2025]


@pytest.fixture(scope="module")
def shared(tmp_path_factory):
    """Two plans in one results folder."""
    root = tmp_path_factory.mktemp("shared")
    for name in ("town", "draft"):
        plan, record = PlanFolder(small_plan.write(root / name, name)), Record(root / "results")
        year_end(plan, record, None, Work(plan, record), report=False)
    return root


def plans_in(out):
    return {plan for path in out.iterdir() for plan in pl.read_csv(path)["plan_id"]}


def test_only_the_plan_that_was_asked_for_is_exported(shared, tmp_path, cli, shown):
    results = shared / "results"
    status, said = cli("export", shared / "town", "--warehouse", results, "--out", tmp_path / "a")
    assert (status, plans_in(tmp_path / "a")) == (0, {"town"}) and "draft" not in said
    assert cli("export", results, "--plan-id", "draft", "--out", tmp_path / "b")[0] == 0
    assert plans_in(tmp_path / "b") == {"draft"}

    (tmp_path / "plan.toml").write_text("[plan")
    for code, arguments in {
        "export/which-plan": [results],
        "export/no-such-plan": [results, "--plan-id", "twon"],
        "export/id-not-readable": [tmp_path, "--warehouse", results],
        "export/nothing-adopted": [results, "--plan-id", "draft", "--adopted"],
    }.items():
        status, found = shown("export", *arguments, "--out", tmp_path / "c")
        assert (status, list(found)) == (1, [code]) and not (tmp_path / "c").exists()


def test_what_is_not_adopted_is_marked_or_left_out(tmp_path, cli, shown):
    """A is small only in the year that is left out, and is withheld all the same."""
    others = staff("B", 6, 6) + staff("C", 9, 9)
    Plan(
        main_fund("A", "B", "C"), {2024: staff("A", 5, 5) + others, 2025: staff("A", 5, 4) + others}
    ).publish(tmp_path)
    assert cli("adopt", tmp_path, "--year", "2024", "--by", "Board", "--reason", "Vote")[0] == 0
    every, adopted = exported(cli, tmp_path), exported(cli, tmp_path, "--adopted")
    for name, rows in every.items():
        assert rows["adopted"].to_list() == [year == 2024 for year in rows["year"]]
        assert rows.columns[-2:] == ["withheld", "adopted"] or name == "summary"
        assert adopted.get(name, rows.clear()).rows() == rows.filter("adopted").rows()
    assert withheld(adopted) == {"A", "B"}
    for code, flags in {"export/not-adopted": [], "export/left-out": ["--adopted"]}.items():
        assert shown("export", tmp_path, "--out", tmp_path / code[7:], *flags)[1][code].parameters[
            "years"
        ] == [2025]


@pytest.mark.parametrize("name", EXPORTED)
def test_a_withheld_row_keeps_no_dollars_and_no_column_that_is_added_later(name):
    spec, open_columns = published()[name].spec(), EXPORTED[name].open.split()
    assert not [column for column in open_columns if spec.columns[column].unit in ("dollars", "ratio")]
    row = dict.fromkeys(["run_id", *spec.columns, "added_later"], "x")
    hidden = {("plan",), ("fund", "x"), ("group", "x"), ("cell", "x", "x", "x", "x")}
    kept = [column.name for column in screened(name, pl.DataFrame([row]), hidden) if column.count()]
    assert set(kept) == {"run_id", "withheld", *spec.keys, *open_columns}


def test_a_plan_with_no_small_set_loses_nothing(tmp_path, cli):
    members = staff("A", 5, 5, 5) + staff("A", 5, tier="two") + staff("B", 6, 6) + staff("C", 9, 9)
    files = exported(
        cli, Plan(main_fund("A", "B") | {"C": ("C", "OTHER")}, {2025: members}).publish(tmp_path)
    )
    for name, rows in files.items():
        stored = query(tmp_path, f"SELECT count(COLUMNS(*)) FROM {name}")[0]
        assert rows.count().row(0)[: len(stored)] == stored and not rows["withheld"].any()


def test_a_payment_where_the_census_has_no_retiree_may_be_one_members_refund(tmp_path, cli):
    members = staff("A", 9) + staff("B", 6, 6) + staff("C", 9, 9)
    Plan(main_fund("A", "B", "C"), {2025: [*members, *staff("A", retired=1)]}).write(tmp_path)
    census = tmp_path / "inputs/census/2025/members.csv"
    census.write_text("".join(census.read_text().splitlines(keepends=True)[:-1]))
    small_plan.publish(tmp_path)
    assert withheld(exported(cli, tmp_path)) == {"A", "B"}


def test_a_small_employer_that_changes_pools_takes_both_with_it(tmp_path, cli):
    """What one pool loses and the other gains is that employer's."""
    members = staff("P", 20, 20) + staff("Q", 20, 20) + staff("E", 1, 1) + staff("B", 6, 6)
    Plan(main_fund("P", "Q", "B") | {"E": ("P", "MAIN")}, {2024: members, 2025: members}).write(tmp_path)
    employers = "employer_id,rate_group,joined\nP,P,\nQ,Q,\nB,B,\nE,P,\nE,Q,2025\n"
    pl.read_csv(employers.encode()).with_columns(fund=pl.lit("MAIN")).write_csv(
        tmp_path / "inputs/employers.csv"
    )
    for year, pool in ((2024, "P"), (2025, "Q")):
        path = tmp_path / f"inputs/census/{year}/members.csv"
        pl.read_csv(path).with_columns(rate_group=pl.col("employer_id").replace("E", pool)).write_csv(path)
    small_plan.publish(tmp_path)
    assert withheld(exported(cli, tmp_path)) == {"P", "Q"}


def test_an_annuity_fund_of_one_member_is_not_left_in_its_rate_groups_liability(tmp_path, cli):
    wrs.write(tmp_path, 200, 1)
    for path in tmp_path.glob("inputs/census/*/*.csv"):
        rows = pl.read_csv(path, infer_schema=False).with_columns(count=pl.when(fund="core").then("count"))
        rows.filter((pl.col("fund") == "core") | pl.col("fund").is_first_distinct()).write_csv(path)
    small_plan.publish(tmp_path)
    files = exported(cli, tmp_path)
    assert withheld(files, "dividends", "fund") == {"variable"}
    assert not any(
        files[name]["accrued_liability"].count()
        for name in ("summary", "liabilities", "liabilities_by_status")
    )


def test_a_warehouse_of_the_first_release_is_exported_with_what_it_has(tmp_path, shown):
    status, found = shown("export", unpack(tmp_path), "--out", tmp_path / "out")
    missing = ["summary", "public_demographic_gain_loss", "gasb_expense"]
    assert (status, found["export/views-missing"].parameters["views"]) == (0, missing)


def test_a_day_of_payment_takes_one_more_rate_group(tmp_path, cli):
    """It gives the sums of pay and of billed rate × pay, which two withheld payrolls could be solved from."""
    members = staff("ONE", 1, 6) + staff("B", 6, 6) + staff("C", 7, 7) + staff("D", 9, 9)
    sections = SECTIONS + "[contributions]\npaid_at = 0.25\n"
    Plan(main_fund("ONE", "B", "C", "D"), {2025: members}, sections=sections).write(tmp_path)
    for name in ("returns", "accounts"):
        path = tmp_path / f"inputs/{name}.csv"
        pl.read_csv(path).with_columns(member_contributions=0).write_csv(path)
    small_plan.publish(tmp_path)
    assert withheld(exported(cli, tmp_path)) == {"ONE", "B", "C"}


def test_a_year_without_a_census_is_screened_with_the_last_one(tmp_path, cli):
    members = staff("ONE", 1, 6) + staff("B", 6, 6) + staff("C", 9, 9)
    Plan(main_fund("ONE", "B", "C"), {2024: members, 2025: members}).write(tmp_path)
    shutil.rmtree(tmp_path / "inputs/census/2025")
    returns = pl.read_csv(tmp_path / "inputs/returns.csv").with_columns(as_of=pl.Series([None, "2025-10-31"]))
    returns.write_csv(tmp_path / "inputs/returns.csv")
    small_plan.publish(tmp_path)
    files = exported(cli, tmp_path)
    rolled = files["liabilities"].filter(origin="rolled_forward")
    assert rolled.drop_nulls("payroll")["rate_group"].to_list() == ["C"]
    assert files["summary"]["contribution_rate"].to_list() == [None, None]


def test_one_retiree_with_several_rows_stays_withheld_after_a_purge(tmp_path):
    pool = dict.fromkeys("VWXYZ", ("POOL", "MAIN"))
    members = staff("V", 9) + staff("B", 6, 6) + staff("C", 9, 9)
    members += [Member("same", employer, "one", "retired", 9000.0) for employer in pool]
    censuses = {2024: members, 2025: members + staff("V", 0, 6, label="n")}
    record = Record(
        Plan(pool | {name: (name, "MAIN") for name in "BC"}, censuses).publish(tmp_path) / "results"
    )
    carry_out(record, planned(record, "p", 2025, READ_LATER), READ_LATER)
    status = for_the_public(record.layout, 5).tables["funded_status"]
    assert status.filter(year=2024, rate_group="POOL")["benefits"].to_list() == [None]
