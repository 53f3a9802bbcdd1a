"""Extracts in fixed widths and in zips. The members are made up."""

import random
import zipfile

import pytest

from schemas.errors import Refusal
from schemas.inputs.admission import FileParts
from schemas.inputs.census import Census
from schemas.table import SOURCE
from tests.flows.intake.plans import HEADER, active, admitted, extract, plan, retired
from tests.plans import record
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


@pytest.mark.parametrize("seed", seeds(8))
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


def test_aligned_text_is_refused_with_the_layout_that_reads_it(tmp_path, clean):
    text = "".join(
        "".join(cell.ljust(13) for cell in row.split(",")).rstrip() + "\n" for row in (HEADER, *ROWS)
    )
    with pytest.raises(Refusal, match=r"a\.txt: this text seems to be in fixed widths") as refusal:
        record(put(plan(tmp_path), "2024/a.txt", text))
    layout = str(refusal.value).partition("layout = ")[2].partition("}")[0]
    assert members(plan(tmp_path, f"[inputs.census.fixed_width]\nlayout = {layout}}}")).equals(clean)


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
    warnings = " ".join(admitted(tmp_path).inputs[FileParts].filter(level="warning")["what"])
    assert "do not begin with" in warnings and "36 to the end" in warnings and "SECRET" not in warnings


@pytest.mark.parametrize(
    ("layout", "text", "says"),
    [
        ("", PACKED, "seems to be in fixed widths"),
        (LAYOUT.replace("last = 35", "last = 34"), PACKED, "row 1, column salary: the figure runs on past"),
        (LAYOUT, PACKED[:-3], "row 2, column salary: the line ends in the middle"),
        (LAYOUT, PACKED.replace(" 4", "\t4"), "row 2: a tab"),
        (LAYOUT, PACKED.replace("\n", "  \n").replace("D008", "D0008"), "characters long"),
        (LAYOUT, PACKED.replace("\n", " "), "several rows"),
        (LAYOUT.replace("[5, 5]", "[4, 5]"), PACKED, "member_id and employer_id overlap"),
        (LAYOUT.replace("[16, 23]", "[16, 8]"), PACKED, "not a width"),
        (LAYOUT.replace("member_id", "ssn"), PACKED, "by its layout, column member_id"),
    ],
)
def test_a_layout_that_does_not_fit_is_refused(tmp_path, layout, text, says):
    with pytest.raises(Refusal, match=says) as refusal:
        record(put(plan(tmp_path, layout), "2024/a.txt", text))
    assert "1980" not in str(refusal.value)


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


def test_a_fault_in_a_zip_names_the_extract_and_is_put_to_its_employer(tmp_path, cli):
    put(plan(tmp_path), "2024/all.zip", zipped({"A.csv": csv(ROWS[0]), "../B.csv": csv(active(1, "B", "x"))}))
    status, said = cli("check", tmp_path)
    assert status == 1 and "inputs/census/2024/all.zip/../B.csv, row 2, column service" in said
    assert (tmp_path / "questions/B.xlsx").exists() and not list(tmp_path.rglob("B.csv"))


def locked():
    content = bytearray(zipped({"a.csv": csv(*ROWS)}))
    content[content.rindex(b"PK\x01\x02") + 8] |= 1
    return bytes(content)


@pytest.mark.parametrize(
    ("content", "says"),
    [
        (zipped({"a.csv": csv(*ROWS)})[:-30], "all.zip: this zip is damaged"),
        (zipped({"a.csv": csv(*ROWS)}, zipfile.ZIP_STORED).replace(b"61234", b"71234"), "is damaged"),
        (locked(), "has a password"),
        (zipped({}), "holds no extract"),
        (zipped({"more.zip": zipped({})}), "another zip"),
        (zipped({"a.csv": csv(*ROWS), "letter.pdf": "%PDF-1.4"}), "all.zip/letter.pdf: this is not a table"),
    ],
    ids=range(6),
)
def test_a_zip_that_cannot_be_read_whole_is_refused(tmp_path, content, says):
    with pytest.raises(Refusal, match=says):
        record(put(plan(tmp_path), "2024/all.zip", content))
