"""The many ways in which offices word a unit, a summary or a header. Every figure is made up."""

import pytest

from flows.plan.folder import PlanFolder
from schemas.inputs.assets import Returns
from schemas.inputs.employers import Employers
from schemas.inputs.layers import OpeningLayers
from schemas.inputs.liabilities import LiabilityTotals
from schemas.inputs.survey import Cmam
from schemas.sources import naming, units
from schemas.sources.headers import misspelled_column
from tests.plans import plan_toml, write_plan
from tests.schemas.sources.files import (
    CLEAN,
    HEADER,
    MEMBERS,
    assert_is,
    members,
    read,
    rejected,
    styled,
    warned,
    workbook,
)

FLOWS = "year,contributions,benefits\n2024,50000,70000\n"
TOTALS = "year,rate_group,accrued_liability,normal_cost,payroll\n2025,Police,5000,200,1000\n"
LAYERS = "rate_group,established,source,balance,years_remaining\nP,2020,Loss,500,15\nP,2021,Gain,-200,16\n"


def test_a_scale_is_known_in_its_usual_words():
    for text in ("In thousands of 2025 dollars", "Unit: $1,000", "Figures in K", "All in 1000s", "kUSD"):
        assert "thousands" in units.stated(text), text
    assert "millions" in units.stated("$ Mln")
    for text in ("Whole dollars (not thousands)", "A transfer of several millions", "Schools in K-12"):
        assert set(units.stated(text)) <= {"units"}, text


def test_amounts_rounded_to_thousands_are_dollars_only_if_they_end_in_zeros(tmp_path):
    title = "Rounded to the nearest thousand\n"
    assert read(tmp_path, title + FLOWS, Returns)["benefits"].to_list() == [70_000]
    (error,) = rejected(tmp_path, title + FLOWS.replace("000", ""), Returns)
    assert_is(error, "reading/scale-not-set", unit="thousands")


def test_a_scale_on_a_cover_or_in_a_remark_is_rejected(tmp_path):
    rows = [line.split(",") for line in FLOWS.split()]
    book = workbook(Cover=[["Version", 2, 2025], ["All amounts in thousands"]], Data=rows)
    assert_is(rejected(tmp_path, book, Returns)[0], "reading/scale-not-set", unit="thousands")
    remarked = "year,benefits,Reviewer comments\n2024,70,in $000s\n"
    assert_is(rejected(tmp_path, remarked, Returns)[0], "reading/remark-states-scale", unit="thousands")


@pytest.mark.parametrize("header", ["BEN_MO_AMT", "MONTHLYBENEFIT", "Benefit (month)", "Benefit per check"])
def test_a_mapped_header_keeps_its_period(tmp_path, header):
    text, columns = CLEAN.replace("benefit", header), {header: "benefit"}
    code = "reading/pay-period-not-set" if header.endswith("check") else "reading/period-not-set"
    assert_is(rejected(tmp_path, text, columns=columns)[0], code, name="benefit")
    assert read(tmp_path, text, columns=columns, units={"benefit": "monthly"})["benefit"][1] == 15_000


def test_years_and_months_of_service_are_not_taken_for_months(tmp_path):
    def code(header):
        return rejected(tmp_path, CLEAN.replace("service", header), columns={header: "service"})[0].code

    assert code("Svc Mths") == "reading/months-not-set"
    assert code("Service Yrs/Mos") == code("Service (YY.MM)") == "reading/not-years-or-months"


def test_a_monthly_pension_asks_for_the_period_of_the_first_pension(tmp_path):
    text = "member_id,employer_id,status,tier,sex,birth_date,benefit,original_benefit\n"
    text += "1,A,retired,one,F,1950-03-04,2000,1500\n"
    assert rejected(tmp_path, text, units={"benefit": "monthly"})[0].column == "original_benefit"
    both = dict.fromkeys(("benefit", "original_benefit"), "monthly")
    assert read(tmp_path, text, units=both).select(*both).row(0) == (24_000, 18_000)


def test_a_column_before_a_star_takes_a_whole_word_of_the_name():
    assert naming.values("{employer_id}*", "0042 final") == {"employer_id": "0042"}
    wanted = {"employer_id": "7", "status": "active"}
    assert naming.values("{employer_id}_{status}*", "7_active") == wanted
    assert naming.values("{employer_id}_{status}*", "7_active_2025") == wanted


def test_a_header_with_another_meaning_is_not_called_a_typo():
    known = ["contributions", "market_return", "normal_cost", "payroll"]
    for header in ("contributions_er", "target_return", "Normal Cost ER", "Payroll PY"):
        assert misspelled_column(header, known) is None, header
    assert misspelled_column("markt_return", known) == "market_return"


def test_no_summary_or_assumption_counts_as_a_firm(tmp_path):
    firms = ["Aon", "High Point Advisors"]
    others = ["Median forecast", "St. Dev.", "25th", "Average excl. high and low", "Current assumption"]
    text = "year,firm,horizon,geometric_return\n" + "".join(f"2025,{n},10,0.06\n" for n in firms + others)
    assert read(tmp_path, text, Cmam)["firm"].to_list() == firms


def test_totals_under_other_names_are_left_out(tmp_path):
    text = TOTALS + "2025,Fire,3000,100,800\n2025,Systemwide,8000,300,1800\n"
    assert read(tmp_path, text, LiabilityTotals)["accrued_liability"].sum() == 8000
    assert read(tmp_path, LAYERS + "P,2025,Total UAAL,300,15\n", OpeningLayers)["balance"].sum() == 300


def test_a_layer_that_was_pasted_twice_is_a_warning(tmp_path):
    write_plan(tmp_path, plan_toml(), opening_layers=LAYERS + "P,2021,Gain,-200,16\n")
    found = {one.code: one.parameters for one in PlanFolder(tmp_path).findings()}
    assert found["plausibility/repeated-layer"] == {"limit": "repeated_layer"}


def test_null_is_not_a_rate_group(tmp_path):
    text = "employer_id,rate_group\n1,NULL\n2,NULL\n"
    assert_is(rejected(tmp_path, text, Employers)[0], "reading/code-for-blank", text="NULL")
    assert read(tmp_path, text, Employers, blanks=["NULL"])["rate_group"].to_list() == [None, None]


def test_months_with_one_missing_are_not_estimates(tmp_path):
    rows = "".join(f"2025,2025-{month:02}-28,0.01\n" for month in range(1, 13) if month != 5)
    assert_is(
        rejected(tmp_path, "year,as_of,market_return\n" + rows, Returns)[0],
        "reading/periods-of-a-year",
        count=11,
    )


def test_returns_to_date_are_not_compounded(tmp_path):
    text = "year,as_of,YTD\n2025,2025-06-30,0.03\n2025,2025-12-31,0.07\n"
    (error,) = rejected(tmp_path, text, Returns, compound=True, columns={"YTD": "market_return"})
    assert_is(error, "reading/year-to-date")


def test_a_count_below_the_rows_is_held_against_them(tmp_path):
    assert not warned(tmp_path, CLEAN + "(2 rows)\n")
    for line in ("(3 rows)", "Total records: 3", "Page 1 of 2"):
        assert "reading/fewer-rows-than-counted" in warned(tmp_path, f"{CLEAN}{line}\n"), line


def test_a_summary_sheet_is_passed_over_and_a_sheet_of_elections_is_not(tmp_path):
    rows = [HEADER, *MEMBERS]
    book = workbook(Census=rows, Summary=[["Status", "Count", "Amount"], ["active", 2, 132000]])
    assert members(read(tmp_path, book)) == MEMBERS
    book = workbook(Census=rows, Elections=[["member_id", "Option"], ["008", "J&S"]])
    assert "Elections" in rejected(tmp_path, book)[0].place


def test_a_row_that_is_struck_through_is_a_warning(tmp_path):
    def dress(book, sheet):
        sheet.write(2, 0, "008", book.add_format({"font_strikeout": True}))

    assert "reading/struck-through" in warned(tmp_path, styled([HEADER, *MEMBERS], dress))
