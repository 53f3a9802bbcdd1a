"""The codes that the source uses, their templates, and how a template is filled in."""

import ast
import re
from pathlib import Path

import polars as pl
import pytest

from schemas.findings import Finding, template, templates
from schemas.findings.wording import filled, parameters_in

ROOT = Path(__file__).parents[2]
TEMPLATES = {one.code: one for one in templates()}
CODE = re.compile(rf"({'|'.join({one.subject for one in templates()})})/[a-z0-9]+(-[a-z0-9]+)*")


@pytest.fixture(scope="module")
def nodes():
    packages = ("schemas", "transforms", "warehouse", "flows", "pensionflow")
    files = (path for package in packages for path in (ROOT / package).rglob("*.py"))
    return [node for path in files for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))]


def code_in(node):
    is_text = isinstance(node, ast.Constant) and isinstance(node.value, str)
    return node.value if is_text and CODE.fullmatch(node.value) else None


def test_every_code_has_a_template_and_every_template_is_used(nodes):
    assert set(filter(None, map(code_in, nodes))) == set(TEMPLATES)


def test_a_call_gives_every_parameter_that_its_template_names(nodes):
    """Most errors are rare, and one that could not be worded would end in a traceback."""
    lacking = {}
    for call in (node for node in nodes if isinstance(node, ast.Call) and node.args):
        given = {keyword.arg for keyword in call.keywords}
        direct = isinstance(call.func, ast.Attribute) and call.func.attr in ("of", "report")
        if direct and (code := code_in(call.args[0])) and None not in given:
            words = TEMPLATES[code]
            if names := parameters_in(f"{words.cause}{words.remedy}{words.employers}") - given:
                lacking[code] = names
    assert lacking == {}


def test_a_template_has_a_level_and_an_error_has_a_remedy():
    assert {one.level for one in TEMPLATES.values()} <= {"error", "warning", "note"}
    assert [code for code, one in TEMPLATES.items() if one.level == "error" and not one.remedy] == []


@pytest.mark.parametrize(
    ("text", "value", "words"),
    [
        ("{x:dollars}", -1234.5, "-$1,235"),
        ("{x:.2%}", 0.08885, "8.89%"),
        ("{x:few}", list("ABCDEFG"), "A, B, C, D, E and 2 more"),
        ("{x:count(rate group)}", ["A"], "1 rate group"),
        ("{x:count(row)}", 1200, "1,200 rows"),
        ("a{x:if( lag of {x}| start)}", 2, "a lag of 2"),
        ("a{x:if( lag)}", 0, "a"),
    ],
)
def test_the_template_says_how_a_parameter_is_written(text, value, words):
    assert filled(text, {"x": value}) == words


def test_a_finding_keeps_its_parameters_as_data():
    code = "contributions/corridor-has-no-earlier-rate"
    found = Finding.of(code, groups=pl.Series(["B", "A", "B"]))
    assert (found.code, found.level, found.parameters_json) == (code, "warning", '{"groups": ["B", "A"]}')
    assert str(found).endswith(f"B, A, and so starts from the ADC. {template(code).remedy}")
