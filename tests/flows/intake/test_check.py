"""The `check` command, and what may never leave an extract."""

import csv
import logging

import openpyxl
import polars as pl
import pytest

from pensionflow._cli.summaries.year_end import show_outcome
from schemas.results.funding import RateGroups
from tests.flows.intake.plans import (
    HEAD,
    HEADER,
    UNGATED,
    active,
    extract,
    plan,
    retired,
)
from tests.plans import errors, query, record, value, write_plan
from tests.schemas.sources.files import assert_is
from warehouse.record import Record

PERSONAL = ("123-45-6789", "123456789", "Zelda", "Quimby", "Elm Street")


def rows_of(path):
    return list(openpyxl.load_workbook(path).active.iter_rows(values_only=True))


def test_each_employer_gets_its_own_questions_until_they_are_answered(tmp_path, cli):
    plan(tmp_path, employers="employer_id,name\nA,=1+1\n../B,\nC,")
    extract(tmp_path, "2024/all.csv", active(1), active(2, "../B"), active(3, "../B"), active(4, "C"))
    extract(tmp_path, "2025/a.csv", active(1, salary="=1+1"))
    extract(tmp_path, "2025/b.csv", active(2, "../B", born="1981-06-15"), active(4, "C"))
    status, output = cli("check", tmp_path)
    assert status == 1
    assert "inputs/census/2025/a.csv, row 2, column salary, value '=1+1'" in output
    questions = tmp_path / "questions"
    first, second = sorted(questions.glob("*.xlsx"))
    assert rows_of(first)[0][0] == "Questions for employer A, =1+1"
    assert [row[:7] for row in rows_of(first)[3:]] == [
        ("Must be fixed", "inputs/census/2025/a.csv", 2, "salary", None, "=1+1", "This is not a number.")
    ]
    assert openpyxl.load_workbook(first).active["F4"].data_type == "s"
    assert [row[1:5] for row in rows_of(second)[3:]] == [
        ("inputs/census/2025/b.csv", 2, "birth_date", "2"),
        ("inputs/census/2024/all.csv", 4, None, "3"),
    ]
    with (questions / "faults.csv").open(encoding="utf-8-sig") as file:
        assert [row["value"] for row in csv.DictReader(file)] == ["'=1+1"]

    second.write_bytes(b"answered")
    extract(tmp_path, "2025/a.csv", active(1))
    status, output = cli("check", tmp_path)
    assert (status, "ready to run" in output) == (0, True)
    assert not first.exists()
    assert not (questions / "faults.csv").exists()
    assert second.with_stem(f"{second.stem} (edited 1)").read_bytes() == b"answered"
    assert {path.name for path in tmp_path.iterdir()} == {"plan.toml", "inputs", "questions"}


def test_a_bad_input_does_not_hide_the_censuss_errors(tmp_path, cli):
    extract(plan(tmp_path, decisions="year,assumed_return\n2024,7"), "2024/a.csv", active(1, salary="x"))
    status, output = cli("check", tmp_path)
    assert (status, output.count(", row 2, ") == 2, "decisions.csv" in output, "a.csv" in output) == (
        1,
        True,
        True,
        True,
    )


def test_a_clean_check_writes_nothing_and_warns_of_unused_settings(tmp_path, cli):
    extract(plan(tmp_path, '[inputs.census.files."z*"]\ndecimal = "comma"'), "2024/a.csv", active(1))
    status, output = cli("check", tmp_path)
    assert (status, output.count("no extract has such a name")) == (0, 1)
    assert not (tmp_path / "questions").exists()


def everything_written(folder):
    texts = []
    for path in folder.rglob("*"):
        if path.is_file() and "inputs" not in path.relative_to(folder).parts[:1]:
            if path.suffix == ".parquet":
                texts.append(str(pl.read_parquet(path.read_bytes()).rows()))
            else:
                texts.append(str(rows_of(path)) if path.suffix == ".xlsx" else path.read_text("latin-1"))
    return "".join(texts)


def test_unused_columns_and_members_reach_no_record(tmp_path, cli, caplog):
    caplog.set_level(logging.DEBUG)
    plan(tmp_path)
    for year, salary in ((2024, 50000), (2025, 99000)):
        rows = (active("member-x", salary=salary), retired("member-y"))
        personal = (f'123-45-6789,"Quimby, Zelda",{row},12 Elm Street' for row in rows)
        extract(tmp_path, f"{year}/a.csv", *personal, header=f"SSN,Name,{HEADER},Address")
    status, output = cli("check", tmp_path)
    record(tmp_path, warehouse=True)
    everything = everything_written(tmp_path) + output + caplog.text
    assert (status, "member-x" in everything) == (0, True)
    assert [secret for secret in PERSONAL if secret in everything] == []
    assert query(tmp_path, "select employer_id, finding, members from finding_counts") == [("A", "pay", 1)]
    assert query(tmp_path, "select * from duckdb_columns() where column_name = 'member_id'") == []


SHIFTED = [
    "1,A,active,one,F,1980-06-15,10,123456789,Zelda,,",
    "1,A,active,one,123-45-6789,Zelda Quimby,,,,,",
    "1,A,active,123456789,Zelda,Quimby,12 Elm Street,,,,",
    "123-45-6789,A,active,one,F,1980-06-15,10,5,,,",
    "1,A,active,Zelda Quimby,F,1980-06-15,10,5,,,",
    "1,A,active,one,F,1980-06-15,10,,123456789,Zelda",
    "1,A,active,one,F,1980-06-15,10,5,,123456789,Quimby,Zelda",
    '1,A,active,one,F,1980-06-15,10,"5,,123456789,Zelda\n2,A,active,one,F,1980-06-15,10,5,,123456789,Zelda',
]


@pytest.mark.parametrize("header", [f"{HEADER},SSN,Name", "", "Zelda Quimby,123-45-6789,member_id,status"])
def test_no_message_quotes_a_shifted_cell_or_a_row_taken_for_a_header(tmp_path, cli, caplog, header):
    plan(tmp_path)
    for number, row in enumerate(SHIFTED):
        extract(tmp_path, f"2024/A {number}.csv", row, header=header)
    extract(tmp_path, "2024/sound.csv", active(9))
    status, output = cli("check", tmp_path)
    assert status == 1
    listed = (tmp_path / "questions/faults.csv").read_text()
    assert all(f"A {number}.csv" in listed for number in range(len(SHIFTED)))
    everything = everything_written(tmp_path) + output + caplog.text
    assert [secret for secret in PERSONAL if secret in everything] == []


def test_social_security_numbers_cannot_be_mapped_to_an_id(tmp_path, cli):
    plan(tmp_path, '[inputs.census]\ncolumns = { SSN = "member_id" }')
    extract(tmp_path, "2024/a.csv", active(123456789), header=HEADER.replace("member_id", "SSN"))
    status, output = cli("check", tmp_path)
    assert (status, "never stored" in output, "123456789" in output) == (1, True, False)


TOTALS_PLAN = f'{HEAD}[amortization]\nmethod = "layered"\nyears = 15\npattern = "level_dollar"{UNGATED}'
TOTALS = "year,rate_group,accrued_liability,normal_cost,payroll,actuarial_assets\n"


@pytest.mark.parametrize(
    ("town", "mergers", "is_rejected"),
    [("500,5,50,400", "", True), ("0,0,0,0", "", False), ("500,5,50,400", "2025,town,city", False)],
)
def test_check_and_run_agree_on_a_rate_group_that_vanishes(tmp_path, cli, town, mergers, is_rejected):
    write_plan(
        tmp_path,
        TOTALS_PLAN,
        liabilities=f"{TOTALS}2024,city,900,9,90,800\n2024,town,{town}\n2025,city,950,9,90,850",
        mergers=f"year,rate_group,merged_into\n{mergers}",
    )
    assert cli("check", tmp_path)[0] == int(is_rejected)
    if is_rejected:
        (error,) = errors(tmp_path).values()
        assert_is(error, "amortization/rate-group-missing", groups=["town"], last_year=2024)
    else:
        assert list(value(tmp_path)) == [2024, 2025]


@pytest.mark.parametrize(
    ("into", "employers", "groups"),
    [("A", "A\nB", ["A"]), ("AA", "A\nB", None), ("AA", "A\nB\nAA", ["A", "AA"])],
)
def test_a_misspelled_successor_does_not_become_a_rate_group(tmp_path, cli, into, employers, groups):
    mergers = f"year,rate_group,merged_into\n2025,B,{into}"
    plan(tmp_path, UNGATED, employers=f"employer_id\n{employers}", mergers=mergers)
    for year in (2024, 2025):
        extract(tmp_path, f"{year}/all.csv", active(1), active(2, "B"))
    assert cli("check", tmp_path)[0] == (0 if groups else 1)
    if groups:
        assert value(tmp_path)[2025].results[RateGroups]["rate_group"].to_list() == groups
    else:
        error = errors(tmp_path)["mergers/unknown-successor"]
        assert (error.row, error.column, error.value) == (2, "merged_into", "AA")


def test_a_run_states_what_it_inferred_about_a_file(tmp_path, capsys):
    write_plan(tmp_path, TOTALS_PLAN, liabilities=TOTALS.replace(",", ";") + "2024;city;1.900,50;9;90;800")
    show_outcome(Record(tmp_path / "results"), record(tmp_path))
    [note] = [line for line in capsys.readouterr().out.splitlines() if line.startswith("Note: inputs/")]
    assert "liabilities.csv" in note
    assert "comma" in note
