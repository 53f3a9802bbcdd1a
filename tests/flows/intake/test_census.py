"""The plan folder's files, and the census across them."""

from datetime import date

import pytest

from flows.plan.folder import PlanFolder
from schemas.errors import Refusal
from schemas.inputs.admission import CensusNotes
from schemas.inputs.census import Census
from schemas.policy.file import PlanFile
from schemas.results.intake import CarriedForward
from schemas.sources import census_digest
from tests.flows.intake.plans import HEADER, active, admitted, extract, gated, plan, retired


def faults(folder):
    with pytest.raises(Refusal) as caught:
        admitted(folder)
    return caught.value.faults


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
    said = {fault.place: f"{fault.cause}. {fault.remedy}" for fault in faults(tmp_path)}
    assert len(said) == 4
    assert "Did you mean returns?" in said["inputs/retruns.csv"]
    assert "employers.csv is also" in said["inputs/Employers.xlsx"]
    assert "census/YEAR" in said["inputs/census.csv"]
    assert "census/YEAR" in said["inputs/census/members.csv"]


@pytest.mark.parametrize(
    ("setting", "meant"),
    [("[inputs.return]", "returns"), ('[inputs.census]\ncolumns = { Pay = "salry" }', "salary")],
)
def test_a_setting_for_nothing_is_refused(tmp_path, setting, meant):
    extract(plan(tmp_path, setting), "2024/a.csv", active(1))
    assert faults(tmp_path)[0].remedy == f"Did you mean {meant}?"


def test_plan_toml_may_have_a_byte_order_mark_and_crlf(tmp_path):
    toml = (
        plan(tmp_path, '[inputs.returns]\nrates = "percent"', returns="year,market_return\n2024,7.25")
        / "plan.toml"
    )
    toml.write_bytes(toml.read_text().replace("\n", "\r\n").encode("utf-8-sig"))
    (returns,) = (tables := PlanFolder(tmp_path).inputs)
    assert tables[returns]["market_return"].item() == 0.0725


def test_every_fault_across_files_comes_at_once(tmp_path):
    plan(tmp_path, employers="employer_id,rate_group\nA,\n0042,\nB,regular\nB,sheriffs")
    rows = {
        active(2, salary=""): ("salary", "needs a salary"),
        retired(3, benefit=""): ("benefit", "needs a benefit"),
        active(4, service=35): ("service", "working life"),
        active(5, born="2025-01-01"): ("birth_date", "after the valuation date"),
        active(6, born="2015-01-01", service=0): ("birth_date", "under 14"),
        retired(7, born="1900-01-01"): ("birth_date", "over 120"),
        active(8, salary="NaN"): ("salary", "finite"),
        active(9, salary="-1"): ("salary", "below 0"),
        active(10).replace("one", "onne"): ("tier", "Did you mean one?"),
        active(11, "42"): ("employer_id", "Did you mean 0042?"),
        active(12, "B"): ("rate_group", "regular, sheriffs"),
        active(1): ("member_id", "inputs/census/2024/a.csv, row 2"),
    }
    extract(tmp_path, "2024/a.csv", active(1))
    extract(tmp_path, "2024/b.csv", *rows)
    found = faults(tmp_path)
    assert [(fault.row, fault.column) for fault in found] == [
        (row, cells[0]) for row, cells in enumerate(rows.values(), 2)
    ]
    for fault, (_, words) in zip(found, rows.values(), strict=True):
        assert str(fault).startswith("inputs/census/2024/b.csv")
        assert words in str(fault)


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
    assert "a child, or over 100" in faults(tmp_path)[0].cause


def test_a_misspelt_optional_column_is_warned_of(tmp_path):
    extract(plan(tmp_path), "2024/a.csv", f"{retired(1)},5", header=f"{HEADER},orginal_benefit")
    assert admitted(tmp_path).inputs[CensusNotes]["code"].item() == "reading/unmapped-columns"


def test_what_was_inferred_or_left_out_is_noted(tmp_path):
    extract(
        plan(tmp_path), "2024/a.csv", active(1, born="15/06/1980"), "Total,,,,,,,50000,", "From the clerk"
    )
    said = " ".join(admitted(tmp_path).inputs[CensusNotes]["message"])
    assert [words for words in ("a.csv", "day first", "totals row", "footnote") if words not in said] == []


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
    step = gated(tmp_path)
    carried = step.inputs[Census].filter(employer_id="B")["member_id", "service", "salary", "benefit"]
    assert carried.rows() == [("2", 11, 51500, None), ("3", None, None, 20400)]
    reason = "Its extract has 1 fault." if rows else "It has no extract."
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
    assert [fault.place for fault in faults(tmp_path)] == [f"inputs/census/2025/{name}"]


def test_a_member_who_moved_is_not_carried_too(tmp_path):
    two_years(tmp_path, "[census]\ncarry_forward = true")
    extract(tmp_path, "2026/A.csv", active(1, service=12), active(2, service=12))
    step = gated(tmp_path)
    assert step.inputs[Census]["member_id", "employer_id"].rows() == [("1", "A"), ("2", "A"), ("3", "B")]
    assert step.results[CarriedForward]["census_year"].item() == 2024
