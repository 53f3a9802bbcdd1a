"""Reading the tables that plan.toml names. The workbooks here are made up, in the SOA's layouts."""

import pytest
import xlsxwriter

from flows.plan.versions import stored_step
from schemas.decrements import load_tables
from schemas.inputs.decrements import DecrementRates
from schemas.policy.file import PlanFile
from tests.plans import plan_toml, record, write_plan
from tests.rejections import rejected
from transforms.liabilities.valuation import revalue
from warehouse.record import Record

HEAD = plan_toml("[valuation]\npayments_per_year = 1\n[tiers.one.tables]", rate=0.068)
XTBML = """<?xml version="1.0" encoding="utf-8"?>
<XTbML><Table>
  <MetaData><ScalingFactor>0</ScalingFactor><AxisDef id="Age"><AxisName>Age</AxisName></AxisDef></MetaData>
  <Values><Axis><Y t="60">0.01</Y><Y t="61">0.02</Y><Y t="62"/></Axis></Values>
</Table></XTbML>"""
MORTALITY = [
    ["Made-up rates"],
    [None, None, None, "General; Females", None, None, "General; Males"],
    [None, "Age", None, "Employee", "Healthy Retiree", None, "Employee", "Healthy Retiree"],
    [None, 49, None, 0.001, "", None, 0.002, "", None, "*A note"],
    [None, 50, None, 0.003, 0.004, None, 0.005, 0.006],
]


def loaded(folder, setting, *columns, **files):
    for name, content in files.items():
        path = folder / name.replace("_", ".")
        if isinstance(content, str):
            path.write_text(content)
            continue
        with xlsxwriter.Workbook(path) as book:
            for title, rows in content.items():
                sheet = book.add_worksheet(title)
                for index, row in enumerate(rows):
                    sheet.write_row(index, 0, row)
    rows = load_tables(folder, PlanFile.parse(HEAD + setting).first)[DecrementRates]
    return sorted(rows.select(*columns, "rate").rows())


def test_a_file_by_age_and_service_may_be_a_triangle(tmp_path):
    text = "Age,YOS,Rate\n20,0,10%\n21,0,0.09\n21,1,0.08\n"
    assert loaded(tmp_path, 'termination = "t.csv"', "age", "service", t_csv=text) == [
        (20, 0, 0.1),
        (21, 0, 0.09),
        (21, 1, 0.08),
    ]


def test_a_number_may_fill_the_gap_between_joined_tables(tmp_path):
    files = {"t_csv": "age,rate\n20,0.1\n", "u_csv": "age,rate\n30,0.2\n"}
    assert loaded(tmp_path, 'termination = ["t.csv", "u.csv", 0.05]', **files) == [(0.1,), (0.2,)]


def test_an_edited_file_is_read_again(tmp_path):
    for rate in (0.1, 0.2):
        assert loaded(tmp_path, 'termination = "t.csv"', t_csv=f"age,rate\n20,{rate}\n") == [(rate,)]


def test_soa_tables_by_id(tmp_path):
    setting = 'mortality_retired = { table = "soa:3400", improvement = "soa:3610", base_year = 2010 }'
    rows = loaded(tmp_path, setting, "stored_as", "age", "calendar_year")
    assert ("soa:3400", 65, None, 0.00913) in rows and ("soa:3610", 20, 1951, -0.0149) in rows
    assert len(rows) == 71 + 101 * 86


def test_an_xtbml_file(tmp_path):
    assert loaded(tmp_path, 'mortality_retired = "t.xml"', "age", t_xml=XTBML) == [(60, 0.01), (61, 0.02)]


def test_a_mortality_workbook(tmp_path):
    setting = 'mortality_retired = { table = "t.xlsx", sheet = "pubg", column = "healthy retiree" }'
    rows = loaded(tmp_path, setting, "sex", "age", t_xlsx={"Other": [["x"]], "PubG": MORTALITY})
    assert rows == [("F", 50, 0.004), ("M", 50, 0.006)]


def test_an_improvement_workbook(tmp_path):
    def sheet(rate):
        return [
            ["A made-up scale"],
            [None, 2035, 2036, "2037+"],
            ["≤ 20", rate, 0.0, 0.0],
            [21, 0.0, 0.0, -rate],
        ]

    setting = 'mortality_retired = { table = 0.01, improvement = "t.xlsx", base_year = 2010 }'
    rows = loaded(
        tmp_path, setting, "sex", "age", "calendar_year", t_xlsx={"Male": sheet(0.01), "Female": sheet(0.02)}
    )
    assert len(rows) == 12
    assert [row for row in rows if row[3]] == [
        ("F", 20, 2035, 0.02),
        ("F", 21, 2037, -0.02),
        ("M", 20, 2035, 0.01),
        ("M", 21, 2037, -0.01),
    ]


@pytest.mark.parametrize("setting", ['"t.xlsx"', '{ table = "t.xlsx", sheet = "Rates" }'])
def test_a_plain_workbook(tmp_path, setting):
    sheets = {"Rates": [["Service", "Rate"], [0, 0.1], [1, "5%"]]}
    assert loaded(tmp_path, f"termination = {setting}", "service", t_xlsx=sheets) == [(0, 0.1), (1, 0.05)]


@pytest.mark.parametrize(
    ("setting", "files", "code", "details"),
    [
        (
            'termination = "t.csv"',
            {"t_csv": "age,rate\n20,0.1\n22,0.1\n"},
            "rate-tables/gap",
            {"row": 3, "column": "age", "missing": ["age 21"]},
        ),
        (
            'termination = "t.csv"',
            {"t_csv": "sex,age,rate\nM,20,0.1\nM,22,0.1\nF,21,0.1\n"},
            "rate-tables/gap",
            {"missing": ["age 21", "sex M"]},
        ),
        (
            'termination = "t.csv"',
            {"t_csv": "age,rate\n20,0.1\n20,0.2\n"},
            "rate-tables/repeated-key",
            {"place": "t.csv", "row": 3},
        ),
        (
            'termination = "t.csv"',
            {"t_csv": "age,sex,rate\n20,M,0.1\n21,,0.2\n"},
            "rate-tables/blank-key",
            {"row": 3, "column": "sex"},
        ),
        (
            'termination = "t.csv"',
            {"t_csv": "age,rate\n20,-0.1\n"},
            "rate-tables/rate-out-of-range",
            {"low": 0, "high": 1},
        ),
        (
            'termination = "t.csv"',
            {"t_csv": "age,rate\n20,12\n"},
            "rate-tables/rate-beyond-one",
            {"row": 2, "column": "rate"},
        ),
        ('termination = "t.csv"', {"t_csv": "rate\n0.1\n"}, "rate-tables/no-header", {"place": "t.csv"}),
        (
            'termination = ["t.csv", "u.csv"]',
            {"t_csv": "age,rate\n20,0.1\n", "u_csv": "sex,age,rate\nM,21,0.1\nF,22,0.1\n"},
            "rate-tables/gap",
            {"place": "plan.toml, tiers.one.tables.termination", "missing": ["age 21"]},
        ),
        ('termination = [0.1, "t.csv"]', {"t_csv": "age,rate\n20,0.1\n"}, "rate-tables/number-not-last", {}),
        ('termination = "missing.csv"', {}, "rate-tables/no-such-file", {"value": "missing.csv"}),
        ("termination = -0.1", {}, "rate-tables/number-out-of-range", {"low": 0, "high": 1}),
        ("termination = { table = 0.1, age_shift = 2 }", {}, "rate-tables/age-shift-unused", {}),
        ('termination = { table = 0.1, sheet = "A" }', {}, "rate-tables/sheet-without-workbook", {}),
        (
            'mortality_active = "t.csv"',
            {"t_csv": "service,rate\n0,0.1\n"},
            "rate-tables/wrong-key",
            {"key": "service"},
        ),
        ('mortality_active = "soa:99999999"', {}, "rate-tables/unknown-soa-id", {}),
        (
            'mortality_active = "soa:3610"',
            {},
            "rate-tables/wrong-kind",
            {"title": "Scale MP-2020 Male (Projection Scale)"},
        ),
        ('mortality_active = "soa:1076"', {}, "rate-tables/soa-select-table", {}),
        (
            'mortality_active = { table = 0.1, improvement = "soa:3400", base_year = 2010 }',
            {},
            "rate-tables/wrong-kind",
            {"value": "soa:3400"},
        ),
        (
            'mortality_active = { male = "soa:3397", female = "soa:3398" }',
            {},
            "rate-tables/soa-sexes-swapped",
            {},
        ),
        (
            'mortality_active = { table = 0.1, improvement = "t.csv", base_year = 2010 }',
            {"t_csv": "sex,rate\nM,0.01\n"},
            "rate-tables/scale-lacks-a-sex",
            {"sex": "F"},
        ),
        ('mortality_active = "t.xml"', {"t_xml": XTBML[:90]}, "rate-tables/malformed-xml", {}),
        (
            'mortality_active = "t.xml"',
            {"t_xml": XTBML.replace("0.02", "two")},
            "rate-tables/soa-rate-unreadable",
            {"value": "two"},
        ),
        (
            'mortality_active = "t.xml"',
            {"t_xml": XTBML.replace("0.02", "NaN")},
            "rate-tables/rate-out-of-range",
            {"low": 0, "high": 1},
        ),
        (
            'mortality_active = "t.xlsx"',
            {"t_xlsx": {"A": MORTALITY, "B": MORTALITY}},
            "rate-tables/several-sheets",
            {"sheets": ["A", "B"]},
        ),
        (
            'mortality_active = "t.xlsx"',
            {"t_xlsx": {"A": MORTALITY}},
            "rate-tables/several-tables",
            {"names": ["Employee", "Healthy Retiree"]},
        ),
    ],
)
def test_what_is_rejected(tmp_path, setting, files, code, details):
    with rejected(code, **details):
        loaded(tmp_path, setting, **files)


def test_a_run_is_valued_again_from_its_stored_tables(tmp_path):
    census = "member_id,employer_id,status,tier,sex,birth_date,benefit\n1,A,retired,one,M,1955-12-15,1000\n"
    write_plan(tmp_path, HEAD + 'mortality_retired = "t.csv"', census_2025=census)
    (tmp_path / "t.csv").write_text("age,rate\n70,0.5\n71,1\n")
    (run,) = record(tmp_path).recorded
    (tmp_path / "t.csv").write_text("age,rate\n70,0.4\n71,1\n")
    assert len(record(tmp_path).recorded) == 1
    again = revalue(stored_step(Record(tmp_path / "results"), run))
    assert again["accrued_liability"].item() == pytest.approx(1000 + 500 / 1.068)
