import re

import polars as pl
import pytest

from flows.new_plan.templates import template
from flows.plan.folder import PlanFolder, file_inputs
from schemas.errors import Refusal
from schemas.inputs.census import Census
from schemas.inputs.published import PublishedFigures
from schemas.policy.file import PlanFile
from schemas.policy.unused import unused_settings
from schemas.presets import FOLDER, preset_names
from schemas.results.layers import Layers
from schemas.results.rates import RateDecisions
from schemas.sources.examples import MARK
from schemas.sources.formats.sources import Source
from schemas.sources.tables import read_source
from tests.plans import value, write_plan
from tests.rejections import rejected


def test_the_presets_on_offer():
    assert preset_names() == ["calpers", "imrf", "inprs", "michigan", "pmrs", "single-employer", "wrs"]


@pytest.mark.parametrize("preset", preset_names())
def test_a_new_folder_lacks_only_its_data(tmp_path, cli, preset):
    status, output = cli("init", tmp_path, "--preset", preset)
    assert status == 0
    assert "inputs/returns.csv" in output
    assert "ASSUMED" in (tmp_path / "plan.toml").read_text()
    folder = PlanFolder(tmp_path)
    assert unused_settings(folder.file) == []
    examples = {path.relative_to(tmp_path).as_posix() for path in tmp_path.glob("inputs/*.csv")}
    with pytest.raises(Refusal) as refusal:
        value(tmp_path)
    grids = {path.relative_to(tmp_path).as_posix() for path in tmp_path.glob("inputs/census/*/*_grid.csv")}
    found = {(fault.place, fault.row) for fault in refusal.value.faults}
    assert found == {(name, 2) for name in examples} | {(name, 1) for name in grids}
    assert {fault.code for fault in refusal.value.faults} == {"reading/example-rows"}
    for name in examples:
        (tmp_path / name).write_text((tmp_path / name).read_text().splitlines()[0])
    with rejected("plan/missing-input", place="inputs/returns.csv"):
        value(tmp_path)


@pytest.mark.parametrize("model", [*file_inputs(), Census], ids=lambda model: model.spec().name)
def test_an_example_shows_what_is_read_and_is_refused_in_a_workbook_too(tmp_path, model):
    text = template(model, PlanFile.parse((FOLDER / "imrf.toml").read_text()).first)
    (tmp_path / "a.csv").write_text(text.replace(MARK, "Ours"))
    assert read_source(Source(tmp_path / "a.csv", "a"), model)[0].height >= text.count("\n") - 1 > 0
    pl.read_csv(text.encode(), infer_schema=False).write_excel(tmp_path / "a.xlsx")
    with rejected("reading/example-rows", row=2):
        read_source(Source(tmp_path / "a.xlsx", "a"), model)


def test_a_template_and_the_guide_give_each_coded_columns_values(tmp_path, cli):
    cli("init", tmp_path, "--preset", "imrf")
    tiers, (census,) = PlanFolder(tmp_path).file.first.tiers, tmp_path.glob("templates/census.csv")
    for words in ("status: active or deferred or retired", "sex: M or F", f"tier: {' or '.join(tiers)}."):
        assert words in census.read_text()
    assert "level_percent or level_dollar" in (tmp_path / "templates/opening_layers.csv").read_text()
    assert "One of `life`, `joint_survivor`" in (tmp_path / "inputs/README.md").read_text()


def test_nothing_is_written_over(tmp_path, cli):
    (tmp_path / "plan.toml").write_text("mine")
    for command in (["init", tmp_path, "--preset", "imrf"], ["demo", tmp_path]):
        status, output = cli(*command)
        assert (status, "not an empty folder" in output) == (1, True)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


def test_an_unknown_preset_lists_the_known(tmp_path, cli):
    status, output = cli("init", tmp_path / "new", "--preset", "ohio")
    assert (status, "calpers, imrf" in output, (tmp_path / "new").exists()) == (1, True, False)


def filled_in(folder, cli, preset, year, earned):
    cli("init", folder, "--preset", preset)
    write_plan(
        folder,
        returns=f"year,market_value_start,contributions,benefits,market_return\n{year},1000,0,0,{earned}",
        liabilities=f"year,rate_group,accrued_liability,normal_cost,payroll\n{year},all,1500,30,300",
    )
    return value(folder)[year].results


def test_calpers_recommends_by_its_thresholds_and_ramps_the_new_layer(tmp_path, cli):
    results = filled_in(tmp_path, cli, "calpers", 2018, "17%")
    assert results[RateDecisions]["recommended_rate"].item() == 0.0685
    assert results[Layers].select("balance", "ramp_years", "ramp_step").row(0) == pytest.approx((330, 5, 1))


def test_michigan_spends_a_gain_on_a_cut(tmp_path, cli):
    """The 20 above the threshold cover two steps (1500 × (1.12^0.1 − 1) = 17.1), but not three (25.7)."""
    assert filled_in(tmp_path, cli, "michigan", 2024, "10%")[RateDecisions]["rate_after"].item() == 0.069


def single_employer(folder, cli):
    """With the made-up figures taken for the user's own."""
    cli("init", folder, "--preset", "single-employer")
    for path in folder.glob("inputs/**/*.csv"):
        path.write_text(path.read_text().replace(f"{MARK}: replace this row.", "").replace(f"{MARK}: ", ""))
    return folder


def test_the_single_employer_preset_values_its_grids_beside_its_published_figures(tmp_path, cli):
    step = value(single_employer(tmp_path, cli))[2025]
    members = step.inputs[Census].group_by("status").agg(pl.sum("count"))
    # The total rows of the two templates.
    assert dict(members.rows()) == pytest.approx(
        {"active": 320, "deferred": 37, "retired": 178, "beneficiary": 33}
    )
    assert step.results[Layers]["established"].sort().to_list() == [2018, 2021, 2024, 2025]
    assert step.inputs[PublishedFigures].height == 11
    assert [one.code for one in PlanFolder(tmp_path).findings() if one.level == "warning"] == []


def test_the_single_employer_presets_comments_are_settings_that_work(tmp_path, cli):
    plan = single_employer(tmp_path, cli) / "plan.toml"
    plan.write_text(re.sub(r"(?m)^# (?=(rules\.\w+|cola|delay) = )", "", plan.read_text()))
    census = value(tmp_path)[2025].inputs[Census]
    assert (census["count"] * census["contribution_balance"]).sum() == pytest.approx(9_000_000)
    assert census.filter(form="joint_survivor")["count"].sum() == pytest.approx(0.4 * 178)


def test_the_single_employer_preset_takes_a_census_in_place_of_its_grids(tmp_path, cli):
    plan = single_employer(tmp_path, cli) / "plan.toml"
    plan.write_text(plan.read_text().partition("[inputs.census.grids")[0])
    for grid in tmp_path.glob("inputs/census/2025/*"):
        grid.unlink()
    write_plan(
        tmp_path,
        census_2025="member_id,status,tier,sex,birth_date,benefit\n1,retired,general,F,1955-03-15,24000",
    )
    assert value(tmp_path)[2025].inputs[Census]["employer_id"].to_list() == ["city"]
