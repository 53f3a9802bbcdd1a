"""Settings that describe a table of rates, the source of its unit, and the SOA's files. Rates are made up."""

import json

import pytest

from schemas.decrements import load_tables
from schemas.decrements.proposals import proposals
from schemas.errors import Refusal
from schemas.inputs.admission import FileParts
from schemas.inputs.decrements import DecrementRates
from schemas.policy import Policy
from schemas.policy.file import PlanFile
from schemas.policy.tables import Source
from tests.rejections import rejected
from tests.schemas.test_decrements import HEAD, loaded


def policy_for(folder, text, more="", key="termination", encoding="utf-8"):
    (folder / "t.csv").write_text(text.replace(" / ", "\n") + "\n", encoding=encoding)
    return PlanFile.parse(
        f'{HEAD}[tiers.one.tables.{key}]\ntable = "t.csv"\n{more.replace("; ", chr(10))}'
    ).first


def read(folder, *details, **more):
    """Each rate by its sex, age and service, as far as it has them; and the warnings' codes."""
    tables = load_tables(folder, policy_for(folder, *details, **more))
    rows = tables[DecrementRates].select("sex", "age", "service", "rate").rows()
    codes = tables[FileParts].filter(level="warning")["code"].drop_nulls()
    rates = {" ".join(str(key) for key in keys if key is not None): rate for *keys, rate in rows}
    return rates, set(codes)


@pytest.mark.parametrize(
    ("text", "more", "rates"),
    [
        (
            "Edad,Hombres,Mujeres / 20,0.3,0.2",
            'columns = { Edad = "age", Hombres = "male", Mujeres = "female" }',
            {"M 20": 0.3, "F 20": 0.2},
        ),
        (
            "20,0.3 / 21,0.2",
            'header_rows = []; columns = { "column A" = "age", "column B" = "rate" }',
            {"20": 0.3, "21": 0.2},
        ),
        (
            "20,7,0.3",
            'columns = { "column A" = "age", "column C" = "rate" }; ignore_others = true',
            {"20": 0.3},
        ),
        ("x,y / 1,2 / Age,Rate,,9 / 20,0.3,4,9 / 99,5", 'area = "A3:B4"', {"20": 0.3}),
        ("Age,Rate / 20,0.3 / 9,9 / Age,Rate / 21,0.2", 'area = ["A1:B2", "A4:B"]', {"20": 0.3, "21": 0.2}),
        ("Per 1000 / Age,Rate / 20,300", 'area = "A2:B"', {"20": 0.3}),
        (
            "Age,Rate / (1),(2) / 20,0.3",
            'header_rows = [1, 2]; columns = { "column B" = "rate" }',
            {"20": 0.3},
        ),
        ("Age,Exposed,Rate / 20,900,0.3", 'ignore = ["exposed"]', {"20": 0.3}),
        (
            "Age,Who,Exposed,Left / 20,Al,900,0.3 / 21,Bo,800,0.2",
            'column = "Left"; ignore_others = true',
            {"20": 0.3, "21": 0.2},
        ),
        (
            "Age,new,old / 20,0.3,0.2",
            'columns = { new = "service 0-1", old = "service 2" }',
            {"20 0": 0.3, "20 1": 0.3, "20 2": 0.2},
        ),
        (
            "Age,a,b / 20,0.3,0.2",
            'columns = { a = "male, service 0", b = "female, service 0" }',
            {"M 20 0": 0.3, "F 20 0": 0.2},
        ),
        ("Age,1,2 / 20,0.3,0.2", 'key_across = "service_year"', {"20 0": 0.3, "20 1": 0.2}),
        (
            "Age,20,21 / Male,0.3,0.2",
            'key_across = "age"; columns = { "column A" = "sex" }',
            {"M 20": 0.3, "M 21": 0.2},
        ),
        ("Duration,Rate / 1,0.3 / 2,0.2", 'columns = { Duration = "service_year" }', {"0": 0.3, "1": 0.2}),
        ("Duration,Rate / 1,0.3 / 2,0.2", 'columns = { Duration = "service" }', {"1": 0.3, "2": 0.2}),
        ("Set,Age,Rate / 1,20,0.3 / 2,20,0.2", 'columns = { Set = "label" }; column = "set 2"', {"20": 0.2}),
        (
            "Sex,Age,Rate / 1,20,0.3 / 2,20,-",
            'codes = { sex = { 1 = "M", 2 = "F" }, rate = { "-" = "0" } }',
            {"M 20": 0.3, "F 20": 0},
        ),
        ('Age,Rate / 20,"1,250"', 'decimal = "comma"; rates = "percent"', {"20": 0.0125}),
        (
            "Service,Rate / 0 to 1,9% / 1 to 2,8% / 3 to 4,4%",
            'between = "linear"',
            {"0": 0.09, "1": 0.08, "2": 0.06, "3": 0.04},
        ),
        ("Basis,N,Rate / yos,0,0.3 / wait,0,0.2", 'columns = { N = "service" }; column = "yos"', {"0": 0.3}),
        ("Age~Rate / 20~0.3", 'separator = "~"', {"20": 0.3}),
        ("YOS,QuitMale,QuitFeMale / 0,0.3,0.2", "", {"M 0": 0.3, "F 0": 0.2}),
        ("Withdrawal rates of Jefferson City MO / Age,Rate / 20,0.3", "", {"20": 0.3}),
    ],
)
def test_settings_describe_any_table(tmp_path, text, more, rates):
    assert read(tmp_path, text, more) == (pytest.approx(rates), set())


def test_a_file_may_have_any_encoding(tmp_path):
    more = 'encoding = "cp1250"; columns = { "Věk" = "age" }'
    assert read(tmp_path, "Věk,Rate / 20,0.3", more, encoding="cp1250") == ({"20": 0.3}, set())


@pytest.mark.parametrize(
    ("text", "more", "rates", "code"),
    [
        ("Age,Rate / 20,0.3,,30", "", {"20": 0.3}, "rate-tables/figures-beside-table"),
        ("Age,Rate,,1.1 / 20,0.3,,33,per 1000", "", {"20": 0.3}, "rate-tables/figures-beside-table"),
        (",,Age,Rate / 7,,20,0.3", "", {"20": 0.3}, "rate-tables/figures-beside-table"),
        (
            "Per 1000,,, / Age,Rate,Age,Rate / 20,300,20,0.1",
            'area = "C2:D"',
            {"20": 0.1},
            "rate-tables/unit-not-applied",
        ),
        ("Age ANB,Rate / 20,0.3", "", {"20": 0.3}, "rate-tables/key-heading-has-other-words"),
        ("age (ANB),service,Rate / 20,0,0.3", "", {"20 0": 0.3}, "rate-tables/key-heading-has-other-words"),
        (
            "Age,Male,Female,Rate / 20,0.3,0.1,0.2",
            "",
            {"M 20": 0.3, "F 20": 0.1},
            "rate-tables/rates-not-used",
        ),
        ("Age,Rate / 20,0.3", 'ignore = ["Exposed"]', {"20": 0.3}, "rate-tables/no-such-heading"),
        ("Age,Rate / 20,0.3", 'codes.sex = { 1 = "M" }', {"20": 0.3}, "rate-tables/codes-unused"),
        (
            "Age,Female / 20,0.3",
            'columns = { Female = "male" }',
            {"M 20": 0.3},
            "rate-tables/mapped-against-heading",
        ),
        (
            "Age,Men,Women / 20,0.3,0.2",
            'columns = { "column B" = "female", "column C" = "male" }',
            {"F 20": 0.3, "M 20": 0.2},
            "rate-tables/mapped-against-heading",
        ),
        (
            "Service,Rate / 20,0.3",
            'columns = { Service = "age" }',
            {"20": 0.3},
            "rate-tables/mapped-against-heading",
        ),
        (
            "Monthly payroll / Age,Rate / 20,0.3",
            'rates = "fraction"',
            {"20": 0.3},
            "rate-tables/title-names-a-period",
        ),
    ],
)
def test_what_is_left_out_or_assumed_gets_a_warning(tmp_path, text, more, rates, code):
    found, codes = read(tmp_path, text, more)
    assert found == rates and code in codes


def test_a_blend_beside_the_sexes_is_used_when_it_is_named(tmp_path):
    text = "Age,Quit_Male,Quit_Female,Quit / 20,0.3,0.1,0.2"
    assert read(tmp_path, text, 'column = "Quit"')[0] == {"20": 0.2}


@pytest.mark.parametrize(
    ("text", "more", "code"),
    [
        ("Service (months),Rate / 12,0.3", "", "rate-tables/no-header"),
        ("Age,Rate / 20,0.3,7", "", "rate-tables/figure-under-no-heading"),
        ("Age,Rate / 20,0.3", 'key_across = "service"', "rate-tables/no-bands-across"),
        ("Age,Rate / 20,$0.3", "", "rate-tables/not-a-rate"),
        (
            "Age,Rate / 20,30 / Percent of these who take a refund is assumed to be high",
            "",
            "rate-tables/rate-beyond-one",
        ),
        (
            "Age,Rate / 20-25,0.3 / 25-29,0.2 / 30-34,0.1 / 35-39,0.1",
            'between = "linear"',
            "rate-tables/repeated-key",
        ),
    ],
)
def test_what_is_still_rejected(tmp_path, text, more, code):
    with pytest.raises(Refusal) as raised:
        read(tmp_path, text, more)
    assert raised.value.faults[0].code == code


@pytest.mark.parametrize(
    "text",
    [
        "Age,Rate / 40,0.004 / Percent of deaths that are duty related: 25",
        "Age,Rate / 40,0.004 / * Duty deaths are a fixed percentage of these",
        "Age,Rate / 40,0.004,Accidents add 1 per 1000",
        "Percent married: 80 / Age,Rate / 40,0.004",
        "Note: the percentage married is in another table / Age,Rate / 40,0.004",
    ],
)
def test_words_about_something_else_never_change_a_rate(tmp_path, text):
    rates, codes = read(tmp_path, text, key="mortality_active")
    assert rates == {"40": 0.004} and "rate-tables/unit-not-applied" in codes


@pytest.mark.parametrize(
    "note",
    ["Deaths per 1000", "(1) All rates are per thousand lives.", "Rates are per 1000. Source: a study"],
)
def test_a_note_that_only_states_the_unit_gives_it(tmp_path, note):
    assert read(tmp_path, f"Age,Rate / 40,0.4 / {note}", key="mortality_active") == ({"40": 0.0004}, set())


def test_a_proposal_has_the_settings_and_the_first_rates(tmp_path):
    text = "Withdrawal (%) / ,,Years of service, / Tier,Age,0,1 / A,20,30,20,,9"
    (found,) = proposals(tmp_path, policy_for(tmp_path, text))
    assert (found.key, found.file, found.errors) == ("tiers.one.tables.termination", "t.csv", [])
    columns = {"Tier": "label", "Age": "age"}
    assert found.settings == {
        "area": "A2:E",
        "header_rows": [2, 3],
        "columns": columns,
        "key_across": "service",
    }
    assert found.rows.rows() == [(20, 0, 0.3), (20, 1, 0.2)]


def test_a_table_with_no_new_setting_keeps_its_stored_name():
    source = Source(table=["a.xlsx", "b.csv", "soa:1"], sheet="S", column=["x", "y"], between="step")
    assert [source.stored_as(name) for name in source.table] == [
        "a.xlsx, S, x, y, step",
        "b.csv, step",
        "soa:1",
    ]
    assert Source(table="b.csv", area="A1:B").stored_as("b.csv") != Source(table="b.csv").stored_as("b.csv")


def download(*tables, kind="Annuitant Mortality"):
    rows = [["Table Name:", "Made up"], ["Content Type:", kind], ["Comments:", "Loaded by a percent"]]
    for number, (description, axes, *body) in enumerate(tables, 1):
        rows += [[], ["Table # ", number], ["Table Description:", description], ["Scaling Factor:", 0]]
        rows += [["Row, Column (if applicable)->AxisName:", *axes], [], ["Row\\Column", *body[0]], *body[1:]]
    return rows


@pytest.mark.parametrize("suffix", ["csv", "xlsx"])
def test_the_soas_downloads(tmp_path, suffix):
    def saved(rows):
        return (
            {"Sheet1": rows}
            if suffix == "xlsx"
            else "\n".join(",".join(f'"{cell}"' for cell in row) for row in rows)
        )

    base = download(("Employee", ["Age"], [1], [60, 0.01]), ("Healthy Annuitant", ["Age"], [1], [60, 0.02]))
    scale = download(("Scale", ["Age", "Year"], [2020, 2021], [60, 0.003, -0.004]), kind="Projection Scale")
    files = {f"t_{suffix}": saved(base), f"s_{suffix}": saved(scale)}
    setting = f'mortality_retired = {{ table = "t.{suffix}", improvement = "s.{suffix}", base_year = 2019'
    rows = loaded(
        tmp_path, f'{setting}, column = "annuitant" }}', "stored_as", "age", "calendar_year", **files
    )
    assert [row[1:] for row in rows] == [(60, 2020, 0.003), (60, 2021, -0.004), (60, None, 0.02)]
    with pytest.raises(Refusal) as raised:
        loaded(tmp_path, f"{setting} }}")
    assert raised.value.faults[0].parameters["names"] == ["1 (Employee)", "2 (Healthy Annuitant)"]


@pytest.mark.parametrize("setting", ['{ table = "soa:3123", column = "Healthy Annuitant" }', '"soa:3123/2"'])
def test_an_soa_id_with_several_tables(tmp_path, setting):
    """The SOA's RP-2014 rates for healthy male annuitants run from 50 to 120, and are 0.011013 at 65."""
    rows = loaded(tmp_path, f"mortality_retired = {setting}", "age")
    assert (rows[0][0], rows[15], rows[-1]) == (50, (65, 0.011013), (120, 1))


def test_a_choice_must_fit_an_soa_file_with_one_table(tmp_path):
    rows = download(("Healthy Male", ["Age"], [1], [60, 0.01]))
    text = " / ".join(",".join(f'"{cell}"' for cell in row) for row in rows)
    assert read(tmp_path, text, 'column = "male"', key="mortality_retired") == ({"60": 0.01}, set())
    with pytest.raises(Refusal) as download_rejected:
        read(tmp_path, text, 'column = "female"', key="mortality_retired")
    with pytest.raises(Refusal) as id_rejected:
        loaded(tmp_path, 'mortality_retired = "soa:3400/2"')
    for raised in (download_rejected, id_rejected):
        assert raised.value.faults[0].code == "rate-tables/soa-several-tables"


@pytest.mark.parametrize(
    ("title", "gets_warning"),
    [
        ("Percent of disabilities that are duty related is 25", True),
        ("Disability rates (percent duty related: 25)", True),
        ("Rates for the Two Percent Plan", True),
        ("Table 4: Town of Nowhere (in percent)", False),
        ("Table 4: Disability rates in percent", False),
    ],
)
def test_a_unit_among_a_titles_other_words_is_a_warning_over_small_figures(tmp_path, title, gets_warning):
    rates, codes = read(tmp_path, f"{title} / Age,Rate / 40,0.4", key="disability")
    assert (rates, "rate-tables/unit-among-other-words" in codes) == ({"40": 0.004}, gets_warning)
    rates, codes = read(tmp_path, f"{title} / Age,Rate / 40,4", key="disability")
    assert (rates, "rate-tables/unit-among-other-words" in codes) == ({"40": 0.04}, False)


@pytest.mark.parametrize(
    "note", ["Number of disabilities per 1000 active members", "Rates are annual and per 1000"]
)
def test_a_statement_of_the_unit_may_have_plurals_and_two_parts(tmp_path, note):
    assert read(tmp_path, f"Age,Rate / 40,0.4 / {note}", key="disability") == ({"40": 0.0004}, set())


def test_a_note_that_only_states_that_rates_are_monthly_rejects_them(tmp_path):
    with pytest.raises(Refusal) as raised:
        read(tmp_path, "Age,Rate / 40,0.01 / Note: rates are monthly")
    assert raised.value.faults[0].code == "rate-tables/not-yearly"
    text = "Age,Rate / 40,0.01 / Pensions are paid monthly"
    assert read(tmp_path, text) == ({"40": 0.01}, {"rate-tables/title-names-a-period"})


@pytest.mark.parametrize("text", ["Rates per MO / Age,Rate / 40,0.01", "Age,Rate / 40,0.01 / Rates per MO"])
def test_two_capitals_after_per_are_not_a_state(tmp_path, text):
    with rejected("rate-tables/not-yearly", period="monthly"):
        read(tmp_path, text)


@pytest.mark.parametrize("key", ["disability", "termination"])
@pytest.mark.parametrize(
    "note", ["Incidence per 1000", "Per 1000 exposed", "(2) Claims per thousand, 2019 study"]
)
def test_a_note_that_may_give_the_unit_is_an_error_until_it_is_set(tmp_path, note, key):
    text = f'Age,Rate / 40,0.04 / "{note}"'
    with rejected("rate-tables/unit-unclear", note=note, unit="per 1,000"):
        read(tmp_path, text, key=key)
    assert read(tmp_path, text, 'rates = "per_thousand"', key=key) == ({"40": 0.00004}, set())
    assert read(tmp_path, text, 'rates = "fraction"', key=key) == ({"40": 0.04}, set())


def test_percent_in_a_note_is_an_error_only_under_figures_that_could_be_percentages(tmp_path):
    with rejected("rate-tables/unit-unclear", unit="in percent"):
        read(tmp_path, "Age,Rate / 40,0.4 / Incidence in percent", key="disability")
    assert read(tmp_path, "Age,Rate / 40,0.4 / Percent married is high") == (
        {"40": 0.4},
        {"rate-tables/unit-not-applied"},
    )
    text = "Age,Rate / 40,0.4 / 10% of deaths are duty deaths"
    assert read(tmp_path, text, key="mortality_active") == ({"40": 0.4}, {"rate-tables/note-not-applied"})


def test_another_tables_title_is_not_a_note_of_this_one(tmp_path):
    text = "Quits / Age,Rate / 40,0.04 /  / Claims per 1000 / Age,Rate / 40,4"
    assert read(tmp_path, text, 'column = "Quits"')[0] == {"40": 0.04}


def downloaded(*below):
    rows = [*download(("Retiree", ["Age"], [1], [60, 0.01], [61, 0.02])), *below]
    return " / ".join(",".join(f'"{cell}"' for cell in row) for row in rows)


@pytest.mark.parametrize(
    ("note", "code"),
    [
        ("Per 1000 exposed", "rate-tables/unit-unclear"),
        ("Rates are in percent", "rate-tables/unit-unclear"),
        ("Monthly", "rate-tables/not-yearly"),
    ],
)
def test_a_note_below_a_download_may_reject_it(tmp_path, note, code):
    with rejected(code):
        read(tmp_path, downloaded([], [note]), key="mortality_retired")
    rates, codes = read(tmp_path, downloaded([], [note]), 'rates = "percent"', key="mortality_retired")
    assert rates == {"60": 0.0001, "61": 0.0002} and "rate-tables/note-not-applied" in codes


@pytest.mark.parametrize(
    ("below", "more", "code"),
    [
        ([["Set forward for smokers"]], "", "rate-tables/note-not-applied"),
        ([], 'ignore = ["column B"]', "rate-tables/setting-on-download"),
        ([], 'codes.rate = { "0.01" = "0" }', "rate-tables/setting-on-download"),
        ([], "header_rows = []", "rate-tables/setting-on-download"),
        ([], 'decimal = "comma"', "rate-tables/setting-on-download"),
        ([], 'key_across = "age"', "rate-tables/setting-on-download"),
        ([], "ignore_others = true", "rate-tables/setting-on-download"),
        ([], 'between = "step"', "rate-tables/between-unused"),
    ],
)
def test_what_a_download_does_not_apply_gets_a_warning(tmp_path, below, more, code):
    found = read(tmp_path, downloaded(*below), more, key="mortality_retired")
    assert found == ({"60": 0.01, "61": 0.02}, {code})


@pytest.mark.parametrize(
    ("sheets", "more", "code"),
    [
        ({"A": [["Age", "Rate"], [60, 0.01]]}, ', separator = ";"', "rate-tables/setting-for-text"),
        (
            {"A": download(("Retiree", ["Age"], [1], [60, 0.01])), "B": [["Loaded"]]},
            "",
            "rate-tables/note-not-applied",
        ),
    ],
)
def test_what_a_workbook_does_not_apply_gets_a_warning(tmp_path, sheets, more, code):
    setting = f'mortality_retired = {{ table = "t.xlsx"{more} }}'
    assert loaded(tmp_path, setting, "age", t_xlsx=sheets) == [(60, 0.01)]
    log = load_tables(tmp_path, PlanFile.parse(HEAD + setting).first)[FileParts]
    assert log.filter(level="warning")["code"].to_list() == [code]


def test_each_joined_file_may_have_its_own_settings(tmp_path):
    (tmp_path / "t.csv").write_text("Edad~Tasa\n20~30\n")
    (tmp_path / "u.csv").write_text("200,21\n")
    setting = """
    termination.table = ["t.csv", "u.csv"]
    termination.rates = "percent"
    termination.files."t.csv" = { separator = "~", columns = { Edad = "age" } }
    [tiers.one.tables.termination.files."u.csv"]
    rates = "per_thousand"
    header_rows = []
    columns = { "column B" = "age", "column A" = "rate" }
    """
    policy = PlanFile.parse(HEAD + setting).first
    rows = load_tables(tmp_path, policy)[DecrementRates]
    assert rows.select("age", "rate").rows() == [(20, 0.3), (21, 0.2)]
    stored = Policy.model_validate(json.loads(json.dumps(policy.resolved(), sort_keys=True)))
    source = stored.tiers["one"].tables.termination.for_sex("F")
    assert [source.stored_as(name) for name in source.table] == rows["stored_as"].to_list()
    keys = [one.key.removeprefix("tiers.one.tables.termination.") for one in proposals(tmp_path, policy)]
    assert keys == ['files."t.csv"', 'files."u.csv"']


def test_an_soa_id_in_a_list_takes_no_layout_of_its_own(tmp_path):
    setting = 'mortality_retired = { table = ["t.csv", "soa:3400"], files."soa:3400".area = "A:B" }'
    with rejected("rate-tables/setting-without-file"):
        loaded(tmp_path, setting, t_csv="age,rate\n49,0.001")
