"""A study in the record: its views, its members' rows, `reproduce`, `rebuild` and `purge`."""

import shutil
import stat
from dataclasses import replace

import polars as pl
import pytest

import pensionflow
from flows.audit.studies import reproduce_study
from flows.experience import study as studies
from flows.experience.request import Request
from flows.plan.folder import PlanFolder
from schemas.results.experience_evidence import ExperienceExposures
from schemas.results.experience_proposals import ExperienceAmendment
from schemas.results.experience_rates import ExperienceSummary
from schemas.results.experience_study import ExperienceExclusions
from schemas.results.projection import ProjectionNotes
from schemas.table import Tables
from tests.flows.experience.censuses import census, gathered, toml, valued
from tests.plans import query, record, write_plan
from tests.rejections import rejected, warned
from warehouse.database import publish
from warehouse.record import Record, file_of

FOLLOWED = "select sum(members) from {}experience_years group by event_id order by event_id"
MEMBERS = "select min(exposure_year), count(distinct event_id) from experience_exposures"


def study(folder, out=None, **request):
    return studies.study_experience(PlanFolder(folder), Record(folder / "results"), Request(**request), out)


@pytest.fixture(scope="module")
def shared(tmp_path_factory):
    """Two studies of 2025: one of all years without the park district, then one of 2025 alone."""
    folder = valued(tmp_path_factory.mktemp("recorded"))
    study(folder, exclude_employers=("parks",))
    study(folder, from_year=2025)
    return folder


@pytest.fixture
def plan(shared, tmp_path):
    return shutil.copytree(shared, tmp_path / "plan")


def test_the_views_have_the_last_study_and_history_has_all(shared):
    assert query(shared, FOLLOWED.format("")) == [(142,)]
    assert query(shared, FOLLOWED.format("history.")) == [(150 + 138 + 126 + 114,), (142,)]
    # The last study has no such rows, and the first one's must not show in their place.
    counts = (
        "select (select count(*) from experience_exclusions), count(*) from history.experience_exclusions"
    )
    assert query(shared, counts) == [(0, 4)]


def test_a_projection_and_a_study_do_not_displace_each_other(plan):
    results = Record(plan / "results")
    results.add_event(results.find("p"), Tables({ProjectionNotes: pl.DataFrame({"line": 1, "message": "A"})}))
    publish(results)
    assert query(plan, FOLLOWED.format("")) == [(142,)]
    assert query(plan, "select message from projection_notes") == [("A",)]


def test_members_rows_are_their_owners_alone(shared):
    results = Record(shared / "results")
    for event in results.event_manifests():
        assert not stat.S_IMODE((results.folder(event) / file_of(ExperienceExposures)).stat().st_mode) & 0o077
    assert not query(shared, "from duckdb_tables() where table_name = 'experience_exposures'")
    for (name,) in query(shared, "select table_name from duckdb_tables() where schema_name = 'history'"):
        if name.startswith("experience"):
            assert "secret" not in str(query(shared, f"from history.{name}")), name
    assert not [path for path in shared.glob("results/studies/*/*.*") if b"secret" in path.read_bytes()]


def test_sql_opens_them_only_when_asked(shared):
    opened = pensionflow.open(shared)
    assert opened.sql(MEMBERS, members=True).rows() == [(2025, 1)]
    assert opened.sql(f"{MEMBERS}_history", members=True).rows() == [(2022, 2)]
    with pytest.raises(pensionflow.Refusal):
        opened.sql(MEMBERS)


def test_it_is_reproduced_and_rebuilt_from_the_record_alone(shared, tmp_path, cli):
    alone = shutil.copytree(shared / "results", tmp_path / "results")
    status, said = cli("reproduce", alone, "--year", 2025, "--all-studies")
    assert (status, said.count("experience study: reproduced")) == (0, 2), said
    (alone / "warehouse.duckdb").unlink()
    assert cli("rebuild", alone)[0] == 0
    assert query(tmp_path, FOLLOWED.format("")) == [(142,)]


def test_a_figure_that_does_not_follow_from_the_evidence_is_a_difference(plan):
    results, found = Record(plan / "results"), gathered(plan)
    parts = [part(found.evidence) for part in studies.PARTS.values()]
    tables = studies.to_record(PlanFolder(plan), found, parts).tables
    tables[ExperienceSummary] = tables[ExperienceSummary].with_columns(pl.col("actual") + 1)
    results.add_event(found.run, tables)
    (difference,) = reproduce_study(results, results.event_manifests()[-1]).differences
    assert difference.startswith("experience_summary, actual")


def test_a_changed_file_of_evidence_is_found(plan, cli):
    results = Record(plan / "results")
    path = results.folder(results.event_manifests()[0]) / file_of(ExperienceExposures)
    path.chmod(0o600)
    pl.read_parquet(path).head(5).write_parquet(path)
    assert cli("reproduce", plan)[0] == cli("purge", plan, "--before", 2023, "--yes")[0] == 1


def test_a_purge_removes_the_rows_of_a_study_that_rests_on_an_earlier_census(plan, cli):
    results = Record(plan / "results")
    files = [results.folder(event) / file_of(ExperienceExposures) for event in results.event_manifests()]
    assert cli("purge", plan, "--before", 2021, "--yes")[0] == 0
    assert [file.exists() for file in files] == [True, True]
    assert cli("purge", plan, "--before", 2023, "--yes")[0] == 0
    assert [file.exists() for file in files] == [False, True]
    assert query(plan, "select row_count, before_year from study_purges") == [(190 + 174 + 158 + 142, 2023)]
    assert query(plan, FOLLOWED.format("history.")) == [(150 + 138 + 126 + 114,), (142,)]
    results = Record(plan / "results")
    found = [reproduce_study(results, event) for event in results.event_manifests()[:2]]
    assert [(one.purged, one.differences) for one in found] == [(True, []), (False, [])]
    assert cli("reproduce", plan, "--year", 2024)[0] == 0
    with warned("purge/rows-left-out"):
        assert pensionflow.open(plan).sql(f"{MEMBERS}_history", members=True).rows() == [(2025, 1)]
    # The extracts are still there, and a new study must not put their rows back in the record.
    assert gathered(plan).described.tables[ExperienceExclusions]["reason", "exposure_year"].rows() == [
        ("census_purged", 2022),
        ("census_purged", 2023),
    ]


def test_a_purge_of_valued_years_leaves_the_censuses_that_it_keeps(plan, cli):
    record(write_plan(plan, census_2026=census(2026)))
    assert cli("purge", plan, "--before", 2026, "--yes")[0] == 0
    assert gathered(plan).evidence.years("pay") == [2026]
    with rejected("purge/year-is-closed"):
        gathered(plan, year=2025)


def test_an_adopted_base_stays_the_base_when_the_plan_changes(plan, cli):
    assert cli("adopt", plan, "--year", 2025, "--by", "The Board", "--reason", "Its vote")[0] == 0
    record(write_plan(plan, toml("[[amendments]]\nfrom_year = 2025\ntiers.safety.tables.termination = 0.2")))
    found = gathered(plan)
    assert (found.run.version, found.evidence.exposures["rate_termination"].max()) == (1, 0.1)
    assert [one.code for one in found.described.findings] == ["experience-study/adopted-base-differs"]


def test_a_warning_that_may_quote_a_member_is_published_without_its_words():
    warning = pensionflow.Finding.of(
        "experience-study/would-stop", error="secret-1 is too old", error_code="x"
    )
    notes = studies.notes([replace(warning, holds_member_data=True)])
    assert notes["code"].to_list() == ["experience-study/words-withheld"]
    assert "secret" not in str(notes.rows())


@pytest.mark.parametrize("within", ["", "inputs/study"])
def test_nothing_is_written_into_the_plan(plan, within):
    with rejected("experience-study/out-is-the-plan"):
        study(plan, plan / within)
    assert len(Record(plan / "results").event_manifests()) == 2


def test_a_plan_can_silence_or_escalate_a_studys_warning(plan):
    code, renamed = "exposures/ids-changed", census(2021).replace("secret-parks", "former-parks")
    write_plan(plan, toml(f'[findings]\nescalate = ["{code}"]'), census_2021=renamed)
    with rejected(code):
        study(plan, to_year=2022)
    assert len(Record(plan / "results").event_manifests("p")) == 2
    write_plan(plan, toml(f'[findings]\nsilence = ["{code}"]'))
    assert [one.silenced for one in study(plan, to_year=2022).findings if one.code == code] == [True]
    assert query(plan, "select reason, member_years from experience_exclusions") == [("ids_changed", 40)]


def test_a_period_with_no_past_return_is_a_warning(plan):
    write_plan(plan, inflation_history="year,inflation\n2020,0.01\n2021,0.05\n")
    periods = {"periods.inflation.to_year": 2020, "periods.investment_return.to_year": 2001}
    found = study(plan, from_year=2025, settings=periods).findings
    empty = [one for one in found if one.code == "experience-study/market-period-is-empty"]
    assert [one.parameters["assumption"] for one in empty] == ["investment_return"]


def test_a_study_of_an_older_valuation_amends_no_year_that_is_final(plan):
    tables = study(plan, year=2024, settings={"investment_return.rate": 0.06}).tables
    assert "the year 2026" in " ".join(tables[ExperienceAmendment]["text"].str.strip_prefix("# "))
