import pytest

from flows.plan_folder import PlanFolder
from schemas.errors import Refusal
from schemas.presets import preset_names
from schemas.results.layers import Layers
from schemas.results.rates import RateDecisions
from tests.plans import value, write_plan


def test_the_presets_on_offer():
    assert preset_names() == ["calpers", "imrf", "inprs", "michigan", "pmrs", "wrs"]


@pytest.mark.parametrize("preset", preset_names())
def test_a_new_folder_lacks_only_its_data(tmp_path, cli, preset):
    status, output = cli("init", tmp_path, "--preset", preset)
    assert status == 0
    assert "inputs/returns.csv" in output
    assert "ASSUMED" in (tmp_path / "plan.toml").read_text()
    folder = PlanFolder(tmp_path)
    assert folder.file.idle_settings() == []
    assert list(folder.inputs) == []
    with pytest.raises(Refusal, match=r"returns\.csv: the file is missing or has no rows"):
        value(tmp_path)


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
