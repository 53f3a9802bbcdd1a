"""Every sheet, row, column, title and note is used, left out by a setting, or reported."""

from datetime import date

import pytest

from schemas.errors import Fault, Refusal, count_of
from schemas.inputs.assets import Returns
from schemas.inputs.employers import Employers
from schemas.inputs.liabilities import LiabilityTotals
from schemas.inputs.survey import Allocation, Cmam
from schemas.names import likely_name
from tests.schemas.sources.files import (
    CLEAN,
    HEADER,
    LINES,
    MEMBERS,
    account,
    members,
    read,
    refused,
    styled,
    warned,
    workbook,
)

FLOWS = ["year", "contributions", "benefits"]
TOTALS = (
    "year,rate_group,accrued_liability,normal_cost,payroll\n2024,Police,700,70,300\n2024,Fire,500,40,200\n"
)


def test_each_row_and_column_is_in_the_read_log_once(tmp_path):
    rows = [
        "Town of Nowhere",
        "",
        f"Name,{LINES[0]},Notes,Desk",
        f"Zelda Quimby,{LINES[1]},,4",
        "Page 2",
        f"Name,{LINES[0]},Notes,Desk",
        f"Zelda Quimby,{LINES[2]},moved,5",
        ",,Peña Count,,,,,,2,,,",
        ",,Peña Total,,,,,,61250.25,1250,,",
        "Source: the clerk, 2024",
    ]
    found = account(tmp_path, "\n".join(rows) + "\n", ignore=["desk"])
    assert {entry[:3] for entry in found} == {
        ("title", "left_out", "row 1"),
        ("rows", "used", "rows 4, 7"),
        ("title", "left_out", "row 5"),
        ("title", "left_out", "row 6"),
        ("rows", "left_out", "row 8"),
        ("rows", "left_out", "row 9"),
        ("note", "left_out", "row 10"),
        ("columns", "left_out", "columns A, K"),
        ("columns", "used", "columns B-J"),
        ("columns", "ignored", "column L"),
    }
    assert [word for word in ("Zelda", "Nowhere", "clerk", "moved", "Name") if word in str(found)] == []


@pytest.mark.parametrize(
    "other",
    [
        [MEMBERS[1]],
        [["Who", "Came into the world", "Gets"], ["R1", date(1950, 3, 4), 1250]],
        [["Member", "Annual Pension"], ["R1", 1250]],
        [["R1", "F", 18326, 1250]],
    ],
    ids=["no header", "strange header", "few columns", "serial dates"],
)
def test_a_sheet_of_members_is_refused_unless_a_setting_leaves_it_out(tmp_path, other):
    book = workbook(First=[HEADER, MEMBERS[0]], Second=other)
    (fault,) = refused(tmp_path, book)
    assert (fault.place, "set sheet" in fault.remedy) == ("file, sheet Second", True)
    assert "setting sheet does not name it" in warned(tmp_path, book, sheet="First")


def test_another_sheet_is_warned_of_without_a_name_that_may_be_a_persons(tmp_path):
    summary = [["Status", "Tier", "Members", "Pay"], ["active", "one", 1, 61250.25]]
    book = workbook(Data=[HEADER, *MEMBERS], Summary=summary, Quimby=[["called on Monday"]], Blank=[])
    assert members(read(tmp_path, book)) == MEMBERS
    assert [entry[1:4] for entry in account(tmp_path, book) if entry[0] == "sheet"] == [
        ("left_out", None, "warning")
    ] * 2
    assert "Quimby" not in refused(tmp_path, book, sheet="None")[0].cause


def test_more_years_on_a_sheet_with_no_header_are_refused(tmp_path):
    book = workbook(A=[FLOWS, [2023, 5, 7]], B=[[2024, 6, 8]], Notes=[["Prepared", 2025]])
    assert [fault.place for fault in refused(tmp_path, book, Returns)] == ["file, sheet B"]


@pytest.mark.parametrize(
    ("rows", "where"),
    [
        ([f"{LINES[0]},,Member,DOB,Pension", f"{LINES[1]},,008,1950-03-04,1250"], (1, "K")),
        ([f"{LINES[0]},Member,DOB,Pension", f"{LINES[1]},008,1950-03-04,1250"], (1, "J")),
        ([*LINES[:2], "", "Member,DOB,Pension", "008,1950-03-04,1250"], (4, None)),
        ([*LINES[:2], LINES[0].replace("benefit", "Monthly benefit"), LINES[2]], (3, None)),
        ([*LINES[:2], "Retirees", LINES[2]], (3, None)),
        (["008,1950-03-04,1250", "", *LINES[:2]], (1, None)),
    ],
)
def test_a_second_table_is_refused_once_with_the_setting_that_reads_it(tmp_path, rows, where):
    (fault,) = refused(tmp_path, "\n".join(rows) + "\n")
    assert ((fault.row, fault.column), "set area" in fault.remedy) == (where, True)


def test_what_an_area_leaves_out_is_accounted_for(tmp_path):
    text = "year,benefits,,Old,Older\n2024,5,,1,2\n\n2023,4\n"
    assert read(tmp_path, text, Returns, area="A1:B2")["year", "benefits"].rows() == [(2024, 5)]
    assert ("cells", "ignored", "rows 1-2, 4, columns A-B, D-E") in [
        entry[:3] for entry in account(tmp_path, text, Returns, area="A1:B2")
    ]


def test_a_row_in_one_cell_is_no_footnote(tmp_path):
    (fault,) = refused(tmp_path, f"{CLEAN}\n009;Town of Peña;retired;one;F;1950-03-04;;;1250\n")
    assert (fault.row, "all in one cell" in fault.cause) == (5, True)


def test_a_member_at_a_high_school_is_no_summary(tmp_path):
    (fault,) = refused(tmp_path, CLEAN + "009,Central High,retired,,F,,,,1250\n")[:1]
    assert (fault.row, fault.cause) == (4, "the cell is empty")


def test_hidden_rows_are_read_and_warned_of(tmp_path):
    book = styled([HEADER, *MEMBERS], lambda book, sheet: sheet.set_row(2, options={"hidden": True}))
    assert (members(read(tmp_path, book)), "hidden" in warned(tmp_path, book)) == (MEMBERS, True)


def test_a_setting_that_matches_nothing_is_warned_of(tmp_path):
    said = warned(
        tmp_path, CLEAN, columns={"Strat": "start_date"}, ignore=["Fone"], codes={"form": {"1": "life"}}
    )
    assert [word for word in ('"Strat"', '"Fone"', '"form"') if word not in said] == []
    assert (
        'no header is "Teir"'
        in refused(tmp_path, CLEAN.replace("tier", "Plan"), columns={"Teir": "tier"})[0].cause
    )


@pytest.mark.parametrize(
    "label", ["Total", "All groups", "Plan Total", "Total Plan", "Combined", "Safety Total"]
)
def test_a_total_under_any_name_is_not_a_rate_group(tmp_path, label):
    assert read(tmp_path, f"{TOTALS}2024,{label},1200,110,500\n", LiabilityTotals).height == 2


def test_a_total_may_come_first_and_subtotals_may_nest(tmp_path):
    header, *rows = TOTALS.splitlines()
    assert read(tmp_path, "\n".join([header, "2024,Total,1200,110,500", *rows]), LiabilityTotals).height == 2
    weights = (
        "Cash,10%\nSubtotal,10%\nUS,30%\nUS Total,30%\nAsia,20%\nTotal Equity,50%\nBonds,40%\nTotal,100%"
    )
    found = read(tmp_path, f"asset_class,weight\n{weights}", Allocation)
    assert found["asset_class"].to_list() == ["Cash", "US", "Asia", "Bonds"]


def test_a_total_that_does_not_add_up_is_never_data_without_a_word(tmp_path):
    (fault,) = refused(tmp_path, f"{TOTALS}2024,Safety Total,1900,110,500\n", LiabilityTotals)
    assert (fault.row, "not the sum" in fault.cause) == (4, True)
    assert "read as data" in warned(tmp_path, f"{TOTALS}2024,Total Transit,9,1,5\n", LiabilityTotals)
    assert "sums of the year's other rows" in warned(
        tmp_path, f"{TOTALS}2024,PERS,1200,110,500\n", LiabilityTotals
    )
    alone = f"{TOTALS.splitlines()[0]}\n2024,Total Plan,1200,110,500\n"
    assert read(tmp_path, alone, LiabilityTotals)["rate_group"].to_list() == ["Total Plan"]


def test_a_surveys_summaries_are_no_firms_unless_they_are_all_it_has(tmp_path):
    def firms(*names, **settings):
        text = "year,firm,horizon,geometric_return\n" + "".join(f"2024,{name},10,6%\n" for name in names)
        return read(tmp_path, text, Cmam, **settings)["firm"].to_list()

    assert firms("Alder", "High Street", "Mean", "Std Dev", "Average of 2 firms") == ["Alder", "High Street"]
    assert firms("Survey average") == ["Survey average"]
    assert firms("Alder", "Consensus", codes={"firm": {"Consensus": "Consensus"}}) == ["Alder", "Consensus"]
    with pytest.raises(Refusal, match="several summaries"):
        firms("Median", "High")


def test_an_average_of_years_is_left_out(tmp_path):
    text = "year,market_return\nFY2023,5%\nFY 2024,7%\n2-year average,6%\n"
    assert read(tmp_path, text, Returns)["year"].to_list() == [2023, 2024]


def test_firms_across_the_top_become_rows(tmp_path):
    text = "year,horizon,Alder,Birch,Median,Notes\n2024,10 years,6%,7%,6.5%,\n2024,30,7%,n/a,7%,late\n"
    (fault,) = refused(tmp_path, text, Cmam)
    assert "row for each firm" in fault.remedy
    found = read(tmp_path, text, Cmam, across="geometric_return")
    assert found["horizon", "firm", "geometric_return"].rows() == [
        (10, "Alder", 0.06),
        (10, "Birch", 0.07),
        (30, "Alder", 0.07),
    ]
    by_class = "asset_class,Alder,Birch\nStocks,8%,9%\n"
    found = read(tmp_path, by_class, Cmam, across="arithmetic_return", fill={"year": 2024, "horizon": 10})
    assert found["year", "firm", "arithmetic_return"].rows() == [(2024, "Alder", 0.08), (2024, "Birch", 0.09)]
    (fault,) = refused(
        tmp_path,
        f"Geometric returns\n{by_class}",
        Cmam,
        across="arithmetic_return",
        fill={"year": 2024, "horizon": 10},
    )
    assert "geometric" in fault.cause


def test_remarks_are_left_out_of_any_input_but_not_what_they_may_hide(tmp_path):
    assert read(tmp_path, "employer_id,name,Comments\nA,Town,new\nB,City\n", Employers).height == 2
    assert "shifted" in refused(tmp_path, "year,benefits,Notes\n2024,1,250\n", Returns)[0].cause
    assert "thousands" in refused(tmp_path, "year,benefits,Notes\n2024,125,in thousands\n", Returns)[0].cause
    said = warned(tmp_path, f"{LINES[0]},Remarks\n{LINES[2]},Zelda died in May\n")
    assert ("column J" in said, "Zelda" in said) == (True, False)


@pytest.mark.parametrize(
    ("typed", "known", "meant"),
    [
        ("Inactive", ["active"], None),
        ("nonvested", ["vested"], None),
        ("market_value_begin", ["market_value_end"], None),
        ("actuarial_value_start", ["market_value_start"], None),
        ("employer_contributions", ["contributions"], None),
        ("net_contributions", ["contributions"], None),
        ("employee_id", ["employer_id"], None),
        ("Tier 3", ["tier1", "tier2"], None),
        ("Tier III", ["tier_ii"], None),
        ("plan_c", ["plan_a"], None),
        ("0043", ["0042"], None),
        ("42", ["0042", "0142"], "0042"),
        ("actve", ["active", "retired"], "active"),
        ("expences", ["expenses"], "expenses"),
        ("benefit", ["benefits"], "benefits"),
    ],
)
def test_a_hint_is_only_ever_for_a_slip(typed, known, meant):
    assert likely_name(typed, known) == meant


def test_a_hint_keeps_a_headers_sense_and_unit(tmp_path):
    found = read(tmp_path, "Fiscal year,Beginning market value,Ending MVA\n2024,5,7\n", Returns)
    assert found["market_value_start", "market_value_end"].row(0) == (5, 7)
    (fault,) = refused(tmp_path, "year,market_value_start,Value begin\n2024,5,7\n", Returns)
    assert "Did you mean" not in fault.remedy
    (fault,) = refused(tmp_path, "year,contribtions ($000)\n2024,5\n", Returns)
    assert "Did you mean contributions?" in fault.remedy and "in thousands: keep" in fault.remedy


def test_faults_of_one_kind_are_said_once_with_a_count_and_three_examples(tmp_path):
    rows = (f"{number},E,active,one,M,1980-01-01,5,x{number % 7}," for number in range(100_000))
    faults = refused(tmp_path, "\n".join([LINES[0], *rows, "a,E,active,one,Q,1980-01-01,5,1,"]))
    summary, *examples, other = str(Refusal(*faults)).splitlines()
    assert (count_of(faults), summary.partition(":")[0]) == (100_001, "100,000 errors of one kind")
    assert [line.strip() for line in examples] == [
        f"file, row {n + 2}, column salary, value 'x{n}'" for n in range(3)
    ]
    assert "row 100002, column sex" in other
    keys = [Fault(f"plan.toml, {key}", "there is no such key", "Remove it.") for key in "abcde"]
    assert len(str(Refusal(*keys)).splitlines()) == 5
