from datetime import date

import openpyxl
import pytest

from flows.reporting.issuer import issuer_of
from schemas.policy.assumed import assumed_keys
from schemas.policy.file import PlanFile
from schemas.policy.presentation import Commentary
from schemas.policy.unused import unused_settings
from tests.plans import errors, record, write_plan
from tests.warehouse import small_plan
from tests.warehouse.report.plans import Page, valuation_of
from warehouse.report import commentary
from warehouse.report.contents import PARTS, board_report
from warehouse.report.presentation import certification, why_draft
from warehouse.report.valuation import Valuation

ODD = "<b>Made up</b> {{ 7 * 7 }} *not emphasis* [no link](x)"
SIGNED = f"""
[report.certifications.2021]
actuary = "A made-up name"
credentials = "FSA"
reliance = "On the staff's data."
signed_on = {date.today()}
"""


def with_settings(plan, text, version=None):
    """The valuation as `report` sees it, once plan.toml has this `[report]`."""
    write_plan(plan, (plan / "plan.toml").read_text().partition("[report")[0] + text)
    stored = valuation_of(plan, 2021, version)
    return Valuation(stored.record, stored.run, issuer=issuer_of(plan, stored.run))


def words(text, more=""):
    return f"[report.commentary.2021]\n{more}\nsummary = '''{text}'''\n"


def test_every_part_has_a_key():
    assert list(commentary.PLACES) == [key for key in Commentary.model_fields if key != "version"]
    assert list(commentary.PLACES.values())[1:] == list(PARTS)


def test_it_stays_text_in_its_place_and_makes_no_version(plan, cli):
    with_settings(plan, words(f"{ODD}\nwrapped.\n\n=1+1", 'projections = "None were made."'))
    assert record(plan).recorded == [] and cli("report", plan, "--out", plan / "out")[0] == 0
    page = Page(plan / "out" / "town-2021-v1.html")
    assert f"{ODD} wrapped. =1+1 Actuary's certification" in page.text
    assert "Projections Actuary's commentary None were made." in page.text, "The part has no exhibit."
    cells = openpyxl.load_workbook(plan / "out" / "town-2021-v1.xlsx")["Commentary"]["A"]
    assert {f"{ODD} wrapped.", "=1+1", "None were made."} <= {
        one.value for one in cells if one.data_type == "s"
    }


def test_a_signature_covers_only_the_words_that_it_names(plan):
    def standing(text):
        valuation = with_settings(plan, text)
        return bool(why_draft(valuation)), [one.code for one in commentary.warnings(valuation)]

    assert standing(SIGNED) == (False, [])
    assert standing(words("It went well.") + SIGNED) == (True, ["commentary/not-signed"])
    (warning,) = commentary.warnings(with_settings(plan, words("It went well.") + SIGNED))
    signed = f'{SIGNED}commentary = "{warning.parameters["fingerprint"]}"\n'
    assert standing(words("It went well.") + signed) == (False, [])
    assert standing(words("It went\n  well.\n") + signed) == (False, [])
    assert standing(words("It went badly.") + signed) == (True, ["commentary/not-signed"])
    moved = words("It went well.").replace("summary", "funding")
    assert standing(moved + signed) == (True, ["commentary/not-signed"])
    assert standing(signed) == (True, ["commentary/taken-out"])


@pytest.mark.parametrize(
    ("text", "shown_in"),
    [(words("x"), 2), (words("x", "version = 1"), 1), (f"{words('x')}{SIGNED}version = 1", 1)],
)
def test_it_is_shown_with_only_one_version(restated, text, shown_in):
    for version in (1, 2):
        valuation = with_settings(restated, text, version)
        assert bool(commentary.by_part(valuation)) == (version == shown_in)
        codes = [one.code for one in commentary.warnings(valuation)]
        assert ("commentary/other-version" in codes) == (version != shown_in)


def test_a_draft_that_stood_in_plan_toml_during_the_run_is_not_published(tmp_path):
    small_plan.write(tmp_path)
    record(write_plan(tmp_path, (tmp_path / "plan.toml").read_text() + words("A first thought.")))
    exhibits = board_report(with_settings(tmp_path, words("The last word."))).exhibits.values()
    cells = [cell for one in exhibits for grid in one.grids for row in grid.rows() for cell in row.cells]
    assert "plan.id" in cells and "A first thought." not in cells


def test_settings_that_no_report_would_show_are_reported(plan):
    with_settings(plan, '[report.commentary.2019]\nsummary = "x"\n[report.tiers]\nnone = "Nobody"')
    unused = {one.parameters["key"] for one in unused_settings(PlanFile.read(plan))}
    assert unused == {"report.commentary.2019", "report.tiers.none"}
    write_plan(plan, (plan / "plan.toml").read_text().replace(".2019", ""))
    assert "commentary/without-year" in errors(plan)


def test_commentary_is_not_searched_for_marks():
    lines = ["[a]", 'x = """', "[b]", "y = 1 # ASSUMED", '"""', "z = 2  # ASSUMED, isn't it"]
    assert assumed_keys("\n".join([*lines, "w = '''", "# ASSUMED", "'''", "v = 3"])) == ["a.z"]


@pytest.mark.parametrize(
    ("cosigner", "is_draft"),
    [
        (f'actuary = "Another", credentials = "ASA", signed_on = {date.today()}', False),
        ('actuary = "Another", credentials = "ASA"', True),
        (f'actuary = "Another", credentials = " ", signed_on = {date.today()}', True),
        ('actuary = "Another", credentials = "ASA", signed_on = 2020-01-01', True),
    ],
)
def test_each_signer_has_a_line_and_must_have_signed_this_version(plan, cosigner, is_draft):
    valuation = with_settings(plan, f"{SIGNED}cosigners = [{{ {cosigner} }}]")
    rows = [tuple(row.cells) for row in certification(valuation).grids[0].rows()]
    assert bool(why_draft(valuation)) == is_draft and rows.count(("Signature", " ")) == 2
    names = [name for label, name in rows if label == "Actuary"]
    assert names == ([" ", " "] if is_draft else ["A made-up name", "Another"])
