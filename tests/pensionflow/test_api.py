"""The public API. The fund of 1,000 assumes 7%, and is estimated to earn 12%."""

import doctest
import importlib
import shutil
import subprocess
import sys
import warnings
from datetime import date

import polars as pl
import pytest

import pensionflow
from tests.flows.experience import censuses as studies
from tests.flows.projection import plans as projections
from tests.plans import plan_toml, record, write_plan
from tests.rejections import rejected

TOML = plan_toml(
    "[assets]\n[december]\ntolerance = 0.02\n" + projections.SENSITIVITIES + projections.amortizing(),
    id="town",
    growth=0.03,
)
RETURNS = (
    "year,as_of,market_value_start,contributions,benefits,market_return\n2025,2025-11-30,1000,50,50,0.12\n"
)
TOTALS = f"{projections.TOTALS}2025,town,1200,40,15,400\n"


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    top = tmp_path_factory.mktemp("api")
    for name in ("myplan", "valued"):
        write_plan(top / name, TOML, returns=RETURNS, liabilities=TOTALS)
    published = "year,figure,amount,source\n2025,accrued_liability,1250,Made up"
    write_plan(top / "takeover", TOML, returns=RETURNS, liabilities=TOTALS, published_figures=published)
    record(top / "valued", warehouse=True)
    before, after = ("\n".join([studies.HEADER, *studies.actives(year, leaving=15)]) for year in (2021, 2022))
    record(write_plan(top / "studied", studies.toml(first_year=2022), census_2021=before, census_2022=after))
    return top


@pytest.fixture(autouse=True)
def here(written, tmp_path, monkeypatch):
    shutil.copytree(written, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    return tmp_path


EXAMPLES = doctest.DocTestFinder().find(
    importlib.import_module("pensionflow._plan"), extraglobs={"pensionflow": pensionflow}
)


@pytest.mark.parametrize("examples", [one for one in EXAMPLES if one.examples], ids=lambda one: one.name)
def test_the_docstrings_examples_run_and_nothing_else_is_printed(examples, prefect_server, capfd):
    said = []
    assert not doctest.DocTestRunner().run(examples, out=said.append).failed, "".join(said)
    assert capfd.readouterr() == ("", "")


def test_every_method_has_an_example():
    shown = {one.name.rpartition(".")[2] for one in EXAMPLES if one.examples}
    assert shown == {"open", *(name for name in vars(pensionflow.Plan) if not name.startswith("_"))}


def test_a_folder_that_is_no_plan_is_refused():
    with rejected("plan/no-plan-file"):
        pensionflow.open("nowhere")


@pytest.mark.parametrize(
    "call",
    [
        lambda plan: plan.check(),
        lambda plan: plan.run(),
        lambda plan: plan.december(),
        lambda plan: plan.preview({"assets.years": 3}),
    ],
)
def test_refused_input_raises_with_its_place(call, here, prefect_server, capfd):
    plan = pensionflow.open("valued")
    write_plan(here / "valued", returns=RETURNS.replace("0.12", "twelve"))
    with pytest.raises(pensionflow.Refusal) as raised:
        call(plan)
    [fault] = raised.value.faults
    assert (fault.place, fault.row, fault.column) == ("inputs/returns.csv", 2, "market_return")
    assert capfd.readouterr() == ("", "")


def test_check_writes_only_where_it_is_asked_to(here):
    write_plan(here / "myplan", returns=RETURNS.replace("0.12", "twelve"))
    before = set(here.rglob("*"))
    assert pensionflow.open("myplan").check(strict=False).faults
    assert set(here.rglob("*")) == before
    pensionflow.open("myplan").check(questions="asked", strict=False)
    assert "twelve" in (here / "asked" / "faults.csv").read_text(encoding="utf-8")


def test_a_fall_in_december_gives_a_new_version(here, prefect_server):
    plan = pensionflow.open("valued")
    write_plan(here / "valued", returns=RETURNS + "2025,2025-12-15,1000,50,50,0.064")
    check = plan.december()
    assert check.rerun and check.market_change == pytest.approx(1064 / 1120 - 1)
    assert (check.compared.version, [new.version for new in check.recorded]) == (1, [2])
    assert plan.sql("select run_id from assets").item() == check.recorded[0].run_id


def test_a_query_keeps_its_types_and_warns_when_it_is_stale(here):
    plan = pensionflow.open("valued")
    with warnings.catch_warnings(action="error"):
        found = plan.sql("select year, as_of, market_return from assets")
    assert found.row(0) == (2025, date(2025, 11, 30), pytest.approx(0.12))
    write_plan(here / "valued", returns=RETURNS.replace("0.12", "0.11"))
    with pytest.warns(pensionflow.StaleWarning, match="2025"):
        assert plan.sql("select market_return from assets").item() == pytest.approx(0.12)


@pytest.mark.parametrize(
    ("query", "code"),
    [
        ("drop view assets", "read-only"),
        ("from nothing", "invalid"),
        ("select 'x'::int", "invalid"),
        ("from 'a.csv'", "outside-warehouse"),
    ],
)
def test_a_bad_query_is_a_refusal(query, code):
    with rejected(f"query/{code}", place="The query"):
        pensionflow.open("valued").sql(query)


def test_a_results_folder_opens_on_its_own_and_from_any_working_folder(here, monkeypatch):
    shutil.move("valued/results", "sent")
    alone, apart = pensionflow.open("sent"), pensionflow.open("valued", warehouse="sent")
    monkeypatch.chdir(here / "myplan")
    for plan in (alone, apart):
        assert isinstance(frame := plan.sql("from assets"), pl.DataFrame) and frame.height == 1


def test_a_preview_needs_each_setting_once():
    with rejected("preview/repeated-key"):
        pensionflow.open("myplan").preview({"assumed_return": 0.06, "assumptions.assumed_return": 0.05})


@pytest.mark.slow
def test_prefect_is_not_imported_without_a_flow():
    program = (
        "import sys, pensionflow\n"
        "assert 'polars' not in sys.modules\n"
        "plan = pensionflow.open('valued')\n"
        "plan.sql('from assets'), plan.preview({'assets.years': 3}), plan.check()\n"
        "assert 'prefect' not in sys.modules"
    )
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert (done.returncode, done.stdout, done.stderr) == (0, "", "")
