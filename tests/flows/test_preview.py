"""What-ifs."""

import pytest

from flows.plan.folder import PlanFolder
from flows.preview.what_if import WHAT_IF, preview
from schemas.inputs.liabilities import LiabilityTotals
from schemas.policy.assignments import read_settings
from schemas.results.assets import Assets
from schemas.results.contributions import ContributionRates
from schemas.results.liabilities import Liabilities
from tests.plans import record, value, write_plan
from tests.transforms.assumed_return.plans import (
    CENSUS,
    CENSUS_TIER,
    CMAM,
    FUND,
    FUNDING,
    SENSITIVITIES,
    THREE_TEST,
    TOTALS,
    returns,
)
from warehouse.record import Record

INPUTS = {
    "returns": returns((2025, "", 0.17), (2026, "", 0.02)),
    "liabilities": TOTALS + "2026,all,1350,30,10,200\n",
    "cmam": CMAM,
}
PLAN = FUND + FUNDING + SENSITIVITIES + THREE_TEST + "[[amendments]]\nfrom_year = 2030\nassets.years = 4\n"


def what_if(folder, *settings, **options):
    return preview(
        PlanFolder(folder), Record(folder / "results"), read_settings(settings, "--set"), **options
    )


def figure(step, model, name):
    return step.results[model][name].item()


@pytest.fixture(scope="module")
def recorded(tmp_path_factory):
    folder = write_plan(tmp_path_factory.mktemp("recorded"), PLAN, **INPUTS)
    record(folder)
    return folder


@pytest.mark.parametrize(
    ("options", "edited"),
    [
        ({}, PLAN.replace("years = 10", "years = 20")),
        ({"from_year": 2026}, PLAN + "[[amendments]]\nfrom_year = 2026\namortization.years = 20\n"),
    ],
)
def test_a_what_if_is_what_the_edited_plan_gives(recorded, tmp_path, options, edited):
    found = what_if(recorded, "amortization.years=20", **options)
    assert list(found.columns) == ["Current, version 1", WHAT_IF]
    now, then = (figure(step, ContributionRates, "adc_rate") for step in found.columns.values())
    wanted = value(write_plan(tmp_path, edited, **INPUTS))[2026]
    assert now != then == figure(wanted, ContributionRates, "adc_rate")


def test_an_assumed_return_revalues_the_year_shown_and_leaves_history_alone(recorded):
    now, then = what_if(recorded, "assumptions.assumed_return=6%").columns.values()
    assert then.rate_after == 0.06
    assert figure(then, Liabilities, "accrued_liability") == pytest.approx(1350 * 1.1)
    assert figure(then, Assets, "actuarial_value") == figure(now, Assets, "actuarial_value")
    assert figure(then, ContributionRates, "adc_rate") > figure(now, ContributionRates, "adc_rate")


def test_totals_follow_a_rate_that_another_setting_moves(recorded):
    then = what_if(recorded, "return_rule.adopt=automatic", year=2025).columns[WHAT_IF]
    assert figure(then, Liabilities, "accrued_liability") == pytest.approx(1250 * 1.1**0.05)


def test_an_assumed_return_on_a_census_is_what_the_decision_gives(tmp_path):
    write_plan(tmp_path, FUND + FUNDING + CENSUS_TIER, returns=returns((2025, "", 0.1)), census_2025=CENSUS)
    found = what_if(tmp_path, "assumed_return=0.06")
    assert list(found.columns) == ["Today's files", WHAT_IF] and not (tmp_path / "results").exists()
    wanted = value(write_plan(tmp_path, decisions="year,assumed_return\n2025,0.06\n"))[2025]
    assert found.columns[WHAT_IF].results[ContributionRates].equals(wanted.results[ContributionRates])


def test_changed_files_get_their_own_column_and_a_rule_of_thumb_is_owned_up_to(tmp_path):
    record(write_plan(tmp_path, FUND + FUNDING, **INPUTS))
    found = what_if(
        write_plan(tmp_path, liabilities=TOTALS + "2026,all,1400,30,10,200\n"), "assumed_return=0.06"
    )
    liabilities = [figure(step, Liabilities, "accrued_liability") for step in found.columns.values()]
    assert liabilities == pytest.approx([1350, 1400, 1400 * 1.12])
    assert found.findings[0].code == "preview/rule-of-thumb"


def test_the_command_shows_both_and_writes_nothing(recorded, cli):
    before = {path: path.read_bytes() for path in recorded.rglob("*") if path.is_file()}
    status, said = cli(
        "preview", recorded, "--set", "assumed_return=0.06", "--set", "target_return.horizons=[10]"
    )
    assert status == 0 and "$1,350" in said and "$1,485" in said and "Nothing was recorded" in said
    assert before == {path: path.read_bytes() for path in recorded.rglob("*") if path.is_file()}


@pytest.mark.parametrize(
    ("setting", "says"),
    [
        ("assets.coridor=0.2", "--set, assets.coridor: there is no such key. Did you mean corridor?"),
        ("amortization.years", "this is not KEY=VALUE"),
        ("assumptions.assumed_return=7", "rates are fractions"),
        ("plan.first_year=2020", "has no what-if"),
    ],
)
def test_a_bad_setting_is_refused(recorded, cli, setting, says):
    status, said = cli("preview", recorded, "--set", setting)
    assert status == 1 and says in said


def test_a_what_if_shares_the_inputs_unless_its_settings_read_them_another_way(tmp_path):
    folder = PlanFolder(write_plan(tmp_path, PLAN, **INPUTS))
    assert folder.under(folder.file.with_settings({"assets.years": 3}, None)).inputs is folder.inputs
    other = folder.under(folder.file.with_settings({"inputs.liabilities.dollars": "thousands"}, None))
    assert other.inputs[LiabilityTotals].filter(year=2026)["accrued_liability"].item() == 1_350_000


def test_with_no_change_it_is_the_plan_as_it_stands_before_and_after_a_run(tmp_path, cli):
    folder = write_plan(tmp_path, PLAN, **INPUTS)
    found = what_if(folder)
    assert list(found.columns) == ["Today's files"] and not found.what_ifs
    assert found.base.results[ContributionRates].equals(value(folder)[2026].results[ContributionRates])
    assert not (folder / "results").exists()

    record(folder)
    assert list(what_if(folder).columns) == ["Current, version 1"]
    write_plan(folder, liabilities=TOTALS + "2026,all,1400,30,10,200\n")
    columns = what_if(folder).columns.values()
    assert [figure(step, Liabilities, "accrued_liability") for step in columns] == [1350, 1400]
    status, output = cli("preview", folder)
    marked = [line for line in output.splitlines() if line.rstrip().endswith("*")]
    assert status == 0 and any("1,350" in line and "1,400" in line for line in marked)
    assert not any("Assumed return" in line for line in marked)


def test_with_no_change_it_gives_the_warnings_of_a_run(tmp_path):
    folder = write_plan(tmp_path, PLAN + "[classes.none.amortization]\nyears = 5", **INPUTS)
    previewed = {one.code for one in what_if(folder).findings}
    assert previewed and previewed == {one.code for one in record(folder).findings if one.level == "warning"}
