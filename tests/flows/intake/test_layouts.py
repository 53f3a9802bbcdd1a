"""Warnings about whole layouts and whole files. The members are made up."""

import pytest

from flows.plan.folder import PlanFolder
from schemas.inputs.admission import CensusNotes
from tests.flows.intake.plans import (
    HEADER,
    active,
    extract,
    plan,
    retired,
    warning_codes,
)
from tests.flows.intake.test_sources import put, zipped

MEMBERS = f"{HEADER}\n{retired(7)}\n"


def test_files_that_share_a_layout_share_one_warning(tmp_path):
    for number, other in enumerate(["Desk"] * 5 + ["Leveling"] * 2):
        extract(
            plan(tmp_path),
            f"2024/{number}.csv",
            f"{active(number, salary=50000 + number)},9",
            header=f"{HEADER},{other}",
        )
    assert warning_codes(tmp_path) == ["reading/unmapped-columns"] * 2


def test_a_layout_that_is_new_for_its_employer_gets_one_warning(tmp_path):
    other = HEADER.replace("birth_date", "DOB")
    for year, headers in ((2024, (HEADER, HEADER, other)), (2025, (other,) * 4)):
        for employer, header in zip("ABCD", headers, strict=False):
            extract(
                plan(tmp_path),
                f"{year}/{employer}{year}.csv",
                retired(1).replace(",A,", f",{employer},"),
                header=header,
            )
    folder, steps = PlanFolder(tmp_path, gated=False), [None]
    for year in (2024, 2025):
        steps.append(folder.step(year, steps[-1], []))
    assert steps[1].inputs[CensusNotes].is_empty()
    ((code, message),) = steps[2].inputs[CensusNotes]["code", "message"].rows()
    assert code == "census/layout-changed"
    assert [employer for employer in "ABCD" if f"{employer}2025.csv" in message] == ["A", "B"]


@pytest.mark.parametrize(
    ("name", "content", "level"),
    [
        ("2024/readme_retirees.csv", MEMBERS, "warning"),
        ("2024/README.txt", MEMBERS, "warning"),
        ("2024/.retirees.csv", MEMBERS, "warning"),
        ("2024/b.csv~", MEMBERS, "warning"),
        ("2024/~old/b.csv", MEMBERS, "warning"),
        ("2024/more.zip", zipped({"readme 2.csv": MEMBERS, "b.csv": MEMBERS}), "warning"),
        ("2025/readme_all.csv", MEMBERS, "warning"),
        ("../readme_returns.csv", "year\n2024\n", "warning"),
        ("2024/README.md", "Sent by the clerk, on time, as ever.", "detail"),
        ("2024/~$a.xlsx", "lock", "detail"),
    ],
    ids=lambda value: value if "/" in str(value)[:5] else "",
)
def test_no_file_is_passed_over_unnamed(tmp_path, name, content, level):
    extract(plan(tmp_path), "2024/a.csv", active(1))
    put(tmp_path, name, content)
    ((file, found),) = PlanFolder(tmp_path).read_log["file", "level"].rows()
    assert (name.split("/")[1] in file, found) == (True, level)
