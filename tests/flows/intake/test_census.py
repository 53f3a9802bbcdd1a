"""The plan folder's files, and the census across them."""

from datetime import date

import pytest

from flows.plan.folder import PlanFolder
from schemas.inputs.admission import CensusNotes
from schemas.inputs.census import Census
from schemas.policy.file import PlanFile
from schemas.results.intake import CarriedForward
from schemas.sources.folder import census_digest
from tests.flows.intake.plans import (
    HEADER,
    active,
    admitted,
    extract,
    plan,
    reconciled,
    rejections,
    retired,
)
from tests.plans import findings
from tests.schemas.sources.files import assert_is


def test_files_of_any_layout_keep_their_own_rows_and_settings(tmp_path):
    folder = plan(tmp_path / "moved [1]", '[inputs.census.files."c*"]\ndollars = "thousands"')
    extract(folder, "2024/a.csv", active(1), active(2))
    extract(folder, "2024/b.csv", "", active(3), header=f"Title\n{HEADER}")
    extract(folder, "2024/c.csv", active(4, salary=50))
    extract(folder, "2024/empty.csv")
    extract(folder, "2024/late/d.txt", active(5).replace(",", "\t"), header=HEADER.replace(",", "\t"))
    for harmless in ("~$a.xlsx", ".DS_Store", "README.txt", "Thumbs.db"):
        extract(folder, f"2024/{harmless}", header="\0")
    census = admitted(folder).inputs[Census]
    found = [
        (member, file[19:], row)
        for member, file, row in census["member_id", "source_file", "source_row"].rows()
    ]
    assert found == [
        ("1", "a.csv", 2),
        ("2", "a.csv", 3),
        ("3", "b.csv", 4),
        ("4", "c.csv", 2),
        ("5", "late/d.txt", 2),
    ]
    assert census.select("salary", "rate_group", "fund").unique().rows() == [(50000, "A", "main")]


def test_no_file_is_passed_over(tmp_path):
    plan(tmp_path, retruns="year", employers="employer_id", census="member_id")
    (tmp_path / "inputs/Employers.xlsx").touch()
    (tmp_path / "inputs/README.md").touch()
    extract(tmp_path, "members.csv")
    found = {error.place: error for error in rejections(tmp_path)}
    assert len(found) == 4
    assert_is(found["inputs/retruns.csv"], "reading/no-such-input", close="returns")
    assert_is(found["inputs/Employers.xlsx"], "reading/several-files", others=["employers.csv"])
    assert_is(found["inputs/census.csv"], "census/outside-its-folder")
    assert_is(found["inputs/census/members.csv"], "census/not-a-years-folder")


@pytest.mark.parametrize(
    ("setting", "meant"),
    [("[inputs.return]", "returns"), ('[inputs.census]\ncolumns = { Pay = "salry" }', "salary")],
)
def test_a_setting_for_nothing_is_rejected(tmp_path, setting, meant):
    extract(plan(tmp_path, setting), "2024/a.csv", active(1))
    assert_is(rejections(tmp_path)[0], "reading/setting-names-nothing", close=meant)


def test_plan_toml_may_have_a_byte_order_mark_and_crlf(tmp_path):
    toml = (
        plan(tmp_path, '[inputs.returns]\nrates = "percent"', returns="year,market_return\n2024,7.25")
        / "plan.toml"
    )
    toml.write_bytes(toml.read_text().replace("\n", "\r\n").encode("utf-8-sig"))
    (returns,) = (tables := PlanFolder(tmp_path).inputs)
    assert tables[returns]["market_return"].item() == 0.0725


def test_every_error_across_files_comes_at_once(tmp_path):
    plan(tmp_path, employers="employer_id,rate_group\nA,\n0042,\nB,regular\nB,sheriffs")
    rows = {
        active(2, salary=""): ("salary", "census/no-salary", {}),
        retired(3, benefit=""): ("benefit", "census/no-benefit", {}),
        active(4, service=35): ("service", "census/service-too-long", {}),
        active(5, born="2025-01-01"): ("birth_date", "census/born-after-valuation", {}),
        active(6, born="2015-01-01", service=0): ("birth_date", "census/too-young", {"age": 14}),
        retired(7, born="1900-01-01"): ("birth_date", "census/too-old", {"age": 120}),
        active(8, salary="NaN"): ("salary", "values/not-finite", {}),
        active(9, salary="-1"): ("salary", "rows/below-minimum", {}),
        active(10).replace("one", "onne"): ("tier", "census/unknown-tier", {"close": "one"}),
        active(11, "42"): ("employer_id", "census/unknown-employer", {"close": "0042"}),
        active(12, "B"): ("rate_group", "census/no-rate-group", {"groups": "regular, sheriffs"}),
        active(1): ("member_id", "rows/repeated-key", {"file": "inputs/census/2024/a.csv", "first_row": 2}),
    }
    extract(tmp_path, "2024/a.csv", active(1))
    extract(tmp_path, "2024/b.csv", *rows)
    found = rejections(tmp_path)
    assert [(error.row, error.column) for error in found] == [
        (row, cells[0]) for row, cells in enumerate(rows.values(), 2)
    ]
    for error, (_, code, parameters) in zip(found, rows.values(), strict=True):
        assert error.place == "inputs/census/2024/b.csv"
        assert_is(error, code, **parameters)


def test_the_fund_tells_an_employers_rate_groups_apart(tmp_path):
    plan(tmp_path, employers="employer_id,rate_group,fund\nA,PERF,perf\nA,TRF,trf\nB,TRF,trf")
    extract(tmp_path, "2024/a.csv", f"{active(1)},perf", f"{active(2, 'B')},", header=f"{HEADER},fund")
    assert admitted(tmp_path).inputs[Census]["rate_group", "fund"].rows() == [
        ("PERF", "perf"),
        ("TRF", "trf"),
    ]


def test_a_two_digit_year_takes_the_only_century_it_can(tmp_path):
    def survivor(born):
        return retired(9, born=born).replace("retired", "beneficiary")

    rows = active(1, born="1/15/02", service=1), retired(2, born="1/15/22"), retired(3, born="1/15/55")
    extract(plan(tmp_path), "2024/a.csv", *rows, survivor("1/15/10"))
    born = admitted(tmp_path).inputs[Census]["birth_date"].to_list()
    assert born == [date(year, 1, 15) for year in (2002, 1922, 1955, 2010)]
    extract(tmp_path, "2024/a.csv", survivor("1/15/20"))
    assert_is(rejections(tmp_path)[0], "census/ambiguous-century")


def test_a_misspelled_optional_column_is_warned_of(tmp_path):
    extract(plan(tmp_path), "2024/a.csv", f"{retired(1)},5", header=f"{HEADER},orginal_benefit")
    assert admitted(tmp_path).inputs[CensusNotes]["code"].item() == "reading/unmapped-columns"


def test_a_warning_of_the_read_log_reaches_the_results_with_its_parameters(tmp_path):
    extract(plan(tmp_path), "2024/a.csv", f"{retired(1)},5", header=f"{HEADER},Desk")
    assert findings(reconciled(tmp_path))["reading/unmapped-columns"]["columns"] == "column J"


def test_what_was_inferred_or_left_out_is_noted(tmp_path):
    extract(
        plan(tmp_path), "2024/a.csv", active(1, born="15/06/1980"), "Total,,,,,,,50000,", "From the clerk"
    )
    notes = admitted(tmp_path).inputs[CensusNotes]
    assert {"values/day-first", "reading/totals-row", "reading/footnote"} <= set(notes["code"])
    assert notes["message"].str.starts_with("inputs/census/2024/a.csv").all()


def test_a_payroll_of_nine_digits_is_a_total_like_any_other(tmp_path):
    rows = [active(member, salary=5_000_000) for member in range(20)]
    extract(plan(tmp_path), "2024/a.csv", *rows, "Total,,,,,,,100000000,")
    assert admitted(tmp_path).inputs[Census].height == 20


def test_the_digest_follows_content_and_its_own_settings(tmp_path):
    def digest(settings=""):
        return census_digest(tmp_path, 2024, PlanFile.read(plan(tmp_path, settings)).first)

    path = extract(tmp_path, "2024/a.csv", active(1))
    first = digest()
    path.rename(path.with_name("b.csv"))
    extract(tmp_path, "2024/~$b.xlsx")
    assert digest('[inputs.census.files."2025/*"]\ndates = "day_first"') == first
    assert digest('[inputs.census]\ndates = "day_first"') != first
    extract(tmp_path, "2024/b.csv", active(2))
    assert digest() != first


def two_years(folder, settings):
    plan(folder, settings)
    extract(folder, "2024/all.csv", active(1), active(2, "B"), retired(3, "B"))
    extract(folder, "2025/A.csv", active(1, service=11))


@pytest.mark.parametrize(
    "rows", [(active(2, "B", salary="x"), retired(3, "B", 1)), (f"{active(2, 'B')},x",), None], ids=str
)
def test_a_bad_or_missing_extract_is_carried_forward_a_year_on(tmp_path, rows):
    two_years(tmp_path, '[census]\ncarry_forward = ["B"]')
    if rows:
        extract(tmp_path, "2025/B 2025.csv", *rows)
    step = reconciled(tmp_path)
    carried = step.inputs[Census].filter(employer_id="B")["member_id", "service", "salary", "benefit"]
    assert carried.rows() == [("2", 11, 51500, None), ("3", None, None, 20400)]
    reason = "Its extract has 1 error." if rows else "It has no extract."
    assert step.results[CarriedForward].rows() == [("B", 2024, 2, reason)]


@pytest.mark.parametrize(
    ("settings", "name", "row"),
    [
        ("", "B.csv", active(2, "B", salary="x")),
        ('[census]\ncarry_forward = ["A"]', "B.csv", active(2, "B", salary="x")),
        ("[census]\ncarry_forward = true", "new.csv", active(4, "C", salary="x")),
        ("[census]\ncarry_forward = true", "unknown.csv", "1,2,3"),
    ],
)
def test_a_bad_extract_blocks_unless_its_own_employer_can_be_carried(tmp_path, settings, name, row):
    two_years(tmp_path, settings)
    extract(tmp_path, f"2025/{name}", row)
    assert [error.place for error in rejections(tmp_path)] == [f"inputs/census/2025/{name}"]


def test_a_member_who_moved_is_not_carried_too(tmp_path):
    two_years(tmp_path, "[census]\ncarry_forward = true")
    extract(tmp_path, "2026/A.csv", active(1, service=12), active(2, service=12))
    step = reconciled(tmp_path)
    assert step.inputs[Census]["member_id", "employer_id"].rows() == [("1", "A"), ("2", "A"), ("3", "B")]
    assert step.results[CarriedForward]["census_year"].item() == 2024
