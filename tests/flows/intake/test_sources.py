"""Extracts in fixed widths and in zips. The members are made up."""

import random
import zipfile

import pytest

from schemas.errors import Refusal
from schemas.inputs.admission import FileParts
from schemas.inputs.census import Census
from schemas.sources.read_log import findings_in
from schemas.table import SOURCE
from tests.flows.intake.plans import (
    HEADER,
    active,
    admitted,
    extract,
    plan,
    rejections,
    retired,
)
from tests.plans import errors, record
from tests.schemas.sources.test_limits import zipped
from tests.seeds import seeds

ROWS = [active("007", service=12.5, salary=61234.5), retired("008"), active("009", "B", 0.25, 40000)]
NAMES = HEADER.split(",")
PACKED = "D007AactiveoneF198006151250 6123450\nD008AactiveoneM197006150025 4000000\n"
LAYOUT = (
    "[inputs.census.fixed_width]\nstarts_with = 'D'\n[inputs.census.fixed_width.layout]\n"
    "member_id = [2, 4]\nemployer_id = [5, 5]\nstatus = [6, 11]\ntier = [12, 14]\nsex = [15, 15]\n"
    "birth_date = [16, 23]\nservice = { first = 24, last = 27, decimals = 2 }\n"
    "salary = { first = 28, last = 35, decimals = 2 }\n"
)


def members(folder):
    return admitted(folder).inputs[Census].drop(*SOURCE).sort("member_id")


@pytest.fixture(scope="module")
def clean(tmp_path_factory):
    extract(folder := plan(tmp_path_factory.mktemp("clean")), "2024/a.csv", *ROWS)
    return members(folder)


def put(folder, name, content):
    path = folder / "inputs/census" / name
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return folder


@pytest.mark.parametrize(
    "seed", [0, 1, *(pytest.param(seed, marks=pytest.mark.slow) for seed in seeds(8)[2:])]
)
def test_any_fixed_layout_gives_the_same_members(tmp_path, clean, seed):
    rng, layout = random.Random(seed), []
    rows = [dict(zip(NAMES, row.split(","), strict=True)) | {"name": "Zoë Doe"} for row in ROWS]
    lines = [""] * len(rows)
    for name in rng.sample([*NAMES, "name"], len(NAMES) + 1):
        cells, decimals = [row[name] for row in rows], 0
        if name in ("service", "salary", "benefit") and rng.random() < 0.6:
            decimals, punched = 2, rng.random() < 0.5
            cells = [cell and f"{round(float(cell) * 100):09}" for cell in cells]
            cells = [cell[:-1] + "{ABCDEFGHI"[int(cell[-1])] if cell and punched else cell for cell in cells]
        width, first = max(map(len, cells)) + rng.randint(0, 3), len(lines[0]) + 1
        align, gap = rng.choice([str.rjust, str.rjust if decimals else str.ljust]), " " * rng.randint(0, 2)
        lines = [line + align(cell, width) + gap for line, cell in zip(lines, cells, strict=True)]
        layout.append(f"{name} = {{ first = {first}, last = {first + width - 1}, decimals = {decimals} }}")
    lines = [line.rstrip() for line in lines] if rng.random() < 0.5 else lines
    top = rng.choice([[], [" ".join(NAMES), "-" * 40]])
    text = rng.choice(["\n", "\r\n"]).join([*top, *lines, ""]).encode(rng.choice(["utf-8", "cp1252"]))
    put(plan(tmp_path, "[inputs.census.fixed_width.layout]\n" + "\n".join(layout)), "2024/a.dat", text)
    assert members(tmp_path).equals(clean)


def test_aligned_text_is_rejected_with_the_layout_that_reads_it(tmp_path, clean):
    text = "".join(
        "".join(cell.ljust(13) for cell in row.split(",")).rstrip() + "\n" for row in (HEADER, *ROWS)
    )
    (error,) = rejections(put(plan(tmp_path), "2024/a.txt", text))
    assert error.code == "reading/fixed-width-needs-layout"
    layout = error.parameters["layout"]
    assert members(plan(tmp_path, f"[inputs.census.fixed_width]\nlayout = {{ {layout} }}")).equals(clean)


def test_header_and_trailer_records_are_left_out_by_a_setting(tmp_path):
    put(plan(tmp_path, LAYOUT), "2024/a.txt", f"H20241231\n{PACKED}T000002\n")
    step = admitted(tmp_path)
    assert step.inputs[Census].select("service", "salary", "source_row").rows() == [
        (12.5, 61234.5, 2),
        (0.25, 40000, 3),
    ]
    assert step.inputs[FileParts].filter(fate="ignored")["places"].to_list() == ["rows 1, 4"]
    assert step.inputs[FileParts].filter(level="warning").is_empty()
    put(tmp_path, "2024/a.txt", PACKED.replace("\nD", " SECRET\nR009\nD"))
    log = admitted(tmp_path).inputs[FileParts]
    found = {one.code: one.parameters for one in findings_in(log) if one.level == "warning"}
    assert found["reading/other-records"] == {"mark": "D"}
    assert found["reading/characters-in-no-column"] == {"first": 36, "last": None}
    assert "SECRET" not in log.write_csv()


@pytest.mark.parametrize(
    ("layout", "text", "code", "row", "column"),
    [
        ("", PACKED, "reading/fixed-width-needs-layout", None, None),
        (LAYOUT.replace("last = 35", "last = 34"), PACKED, "reading/figure-past-edge", 1, "salary"),
        (LAYOUT, PACKED[:-3], "reading/line-ends-in-figure", 2, "salary"),
        (LAYOUT, PACKED.replace(" 4", "\t4"), "reading/tab-in-fixed-width", 2, None),
        (
            LAYOUT,
            PACKED.replace("\n", "  \n").replace("D008", "D0008"),
            "reading/line-of-another-length",
            1,
            None,
        ),
        (LAYOUT, PACKED.replace("\n", " "), "reading/no-line-breaks", 1, None),
        (LAYOUT.replace("member_id", "ssn"), PACKED, "reading/missing-column", None, "member_id"),
    ],
    ids=range(7),
)
def test_a_layout_that_does_not_fit_is_rejected(tmp_path, layout, text, code, row, column):
    with pytest.raises(Refusal) as refusal:
        record(put(plan(tmp_path, layout), "2024/a.txt", text))
    assert (code, row, column) in [(error.code, error.row, error.column) for error in refusal.value.faults]
    assert "1980" not in str(refusal.value)


@pytest.mark.parametrize(
    ("old", "new", "key"), [("[5, 5]", "[4, 5]", ""), ("[16, 23]", "[16, 8]", ".layout.birth_date")]
)
def test_positions_that_overlap_or_run_backward_are_rejected(tmp_path, old, new, key):
    (error,) = rejections(plan(tmp_path, LAYOUT.replace(old, new)))
    assert error.code.startswith("settings/") and error.place == f"plan.toml, inputs.census.fixed_width{key}"


def csv(*rows):
    return "\n".join([HEADER, *rows, ""])


@pytest.mark.parametrize("name", ["2024/all.ZIP", "2024.zip"])
def test_a_zip_is_its_extracts(tmp_path, clean, name):
    files = {"a.csv": csv(*ROWS[:2]), "in\\b.csv": csv(ROWS[2].replace("40000", "40"))}
    plan(tmp_path, '[inputs.census.files."b.csv"]\ndollars = "thousands"')
    put(tmp_path, name, zipped(files | {"in/": "", "__MACOSX/._a.csv": b"\0", "readme.txt": "Hello"}))
    assert members(tmp_path).equals(clean)
    assert not [warning for warning in record(tmp_path).warnings if "b.csv" in warning]
    (tmp_path / "inputs/census" / name).unlink()
    for inner, content in files.items():
        put(tmp_path, f"2024/{inner[-5:]}", content)
    assert not record(tmp_path).recorded


def test_an_error_in_a_zip_names_the_extract_and_is_put_to_its_employer(tmp_path, cli):
    put(plan(tmp_path), "2024/all.zip", zipped({"A.csv": csv(ROWS[0]), "../B.csv": csv(active(1, "B", "x"))}))
    status, output = cli("check", tmp_path)
    assert status == 1 and "inputs/census/2024/all.zip/../B.csv, row 2, column service" in output
    assert (tmp_path / "questions/B.xlsx").exists() and not list(tmp_path.rglob("B.csv"))


def locked():
    content = bytearray(zipped({"a.csv": csv(*ROWS)}))
    content[content.rindex(b"PK\x01\x02") + 8] |= 1
    return bytes(content)


@pytest.mark.parametrize(
    ("content", "code", "place"),
    [
        (zipped({"a.csv": csv(*ROWS)})[:-30], "census/zip-damaged", ""),
        (
            zipped({"a.csv": csv(*ROWS)}, zipfile.ZIP_STORED).replace(b"61234", b"71234"),
            "census/zip-damaged",
            "",
        ),
        (locked(), "census/zip-has-password", ""),
        (zipped({}), "census/zip-empty", ""),
        (zipped({"more.zip": zipped({})}), "census/zip-in-zip", ""),
        (zipped({"a.csv": csv(*ROWS), "letter.pdf": "%PDF-1.4"}), "file-formats/not-a-table", "/letter.pdf"),
    ],
    ids=range(6),
)
def test_a_zip_that_cannot_be_read_whole_is_rejected(tmp_path, content, code, place):
    assert (
        errors(put(plan(tmp_path), "2024/all.zip", content))[code].place
        == f"inputs/census/2024/all.zip{place}"
    )
