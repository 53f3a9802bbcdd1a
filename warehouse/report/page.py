"""Exhibits as HTML that loads nothing: its styles and its charts are in the file."""

import base64
import hashlib
import re
from functools import cache
from importlib import resources
from typing import Any, NamedTuple

import jinja2
import vl_convert
from markupsafe import Markup

from warehouse.report.exhibit import Chart

# Control codes, and the marks that would turn the text after a name around.
_UNSEEN = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")
# Inside HTML an SVG needs no namespaces, and nothing styles these marks by their classes.
_NEEDLESS = re.compile(r' (?:xmlns(?::xlink)?|class|pointer-events|aria-hidden)="[^"]*"')
_TAG = re.compile(r"<[^>]*>")
_LONG_NUMBER = re.compile(r"(\.\d\d)\d+")


def _visible(value: Any) -> Any:
    return type(value)(_UNSEEN.sub("\ufffd", value)) if isinstance(value, str) else value


def _svg(chart: Chart) -> Markup:
    drawn = vl_convert.vegalite_to_svg(chart.spec(), allowed_base_urls=[])
    # Vega escapes the text that it draws, so only its own tags are trimmed.
    return Markup(_TAG.sub(lambda tag: _LONG_NUMBER.sub(r"\1", _NEEDLESS.sub("", tag[0])), drawn))


class Script(NamedTuple):
    """The page's policy allows only the script with this digest."""

    text: Markup
    digest: str


@cache
def slider_script() -> Script:
    text = resources.files("warehouse.report").joinpath("templates/slider.js").read_text(encoding="utf-8")
    return Script(Markup(text), base64.b64encode(hashlib.sha256(text.encode()).digest()).decode())


@cache
def template(name: str) -> jinja2.Template:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("warehouse.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        auto_reload=False,
        finalize=_visible,
    )
    environment.filters["svg"] = _svg
    environment.tests["chart"] = lambda block: isinstance(block, Chart)
    return environment.get_template(name)
