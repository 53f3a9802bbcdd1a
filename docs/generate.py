"""Write docs/reference/ from the declarations: `python -m docs.generate`."""

import ast
import importlib
import inspect
import json
import pkgutil
import types
import typing
from collections.abc import Iterable, Iterator
from datetime import date
from functools import cache
from itertools import groupby, pairwise
from pathlib import Path
from string import Formatter
from typing import Annotated, Any, Literal

from cyclopts import App, Parameter
from pydantic.fields import FieldInfo

from docs import pipeline
from docs.markdown import grid
from docs.subjects import SUBJECTS, subject_of
from flows.plan.folder import file_inputs
from pensionflow._cli import commands
from schemas.catalog import declared
from schemas.findings import templates
from schemas.inputs.census import Census, Extract
from schemas.policy import Policy
from schemas.policy.assumed_by_member import Years
from schemas.policy.base import Section
from schemas.table import Event, Input, Result, Table
from warehouse import views

FOLDER = Path(__file__).parent / "reference"

_LIMITS = {"ge": "at least", "gt": "above", "le": "at most", "lt": "below"}
_CHECKS = {
    "greater_than_or_equal_to": "ge",
    "greater_than": "gt",
    "less_than_or_equal_to": "le",
    "less_than": "lt",
}
_KINDS = {int: "whole number", float: "number", str: "text", bool: "`true` or `false`", date: "date"}


def pages() -> dict[str, str]:
    """Each page's text, by its file's name."""
    made = {
        "views": _views(),
        "inputs": _inputs(),
        "plan-toml": _plan_toml(),
        "commands": _commands(),
        "findings": _findings(),
        "stages": pipeline.page(),
    }
    stamp = "<!-- Written by `python -m docs.generate`. Edit the declarations, not this page. -->"
    return {f"{name}.md": "\n\n".join([stamp, *blocks]) + "\n" for name, blocks in made.items()}


def _code(names: Iterable[object]) -> str:
    return ", ".join(f"`{name}`" for name in names)


def _index(models: Iterable[type[Table]]) -> str:
    specs = [model.spec() for model in models]
    rows = [(f"[`{spec.name}`](#{spec.name})", spec.description.partition("\n\n")[0]) for spec in specs]
    return grid(("Name", "What it holds"), rows)


def _views() -> Iterator[str]:
    yield "# Views"
    yield (
        "The default schema of `warehouse.duckdb` shows each plan and year's current version. The schema "
        "`history` has the same views with every version. [Analysts](../analysts.md) has example queries."
    )
    yield "Every view begins with these columns. Only the views of events have `event_id`."
    labels = views.RUN_LABELS | {"event_id": views.EVENT_LABELS["event_id"]}
    yield grid(("Column", "Type", "Meaning"), [(f"`{name}`", *about) for name, about in labels.items()])
    published = views.published().values()
    private = [model for model in declared(Result).values() if model.spec().member_level]
    yield "In `history` each also ends with these, so that no join is needed to tell versions apart."
    yield grid(
        ("Column", "Type", "Meaning"), [(f"`{name}`", *about) for name, about in views.HISTORY_LABELS.items()]
    )
    for subject in SUBJECTS:
        yield f"## {subject}"
        models = [model for model in published if subject_of(model) == subject]
        yield _index(sorted(models, key=lambda model: model.spec().name != "summary"))
    yield "## Members' results"
    yield "These are not in the warehouse. `pensionflow sql --members` reads them from the run folders."
    yield _index(private)
    yield "## Columns"
    for model in (*published, *private):
        spec = model.spec()
        yield f"### {spec.name}"
        yield spec.description
        if issubclass(model, Event):
            yield f"Default schema: {views.scope(model)}"
        if spec.keys:
            yield f"One row for each {_code(spec.keys)}."
        rows = [(f"`{name}`", *views.described(column)) for name, column in spec.columns.items()]
        yield grid(("Column", "Type", "Meaning"), rows)


def _inputs() -> Iterator[str]:
    read = [model for model in declared(Input).values() if model in (Census, *file_inputs())]
    models = [Extract if model is Census else model for model in read]
    yield "# Inputs"
    yield (
        "Each input but the census is one file, `inputs/NAME.csv` or the same in another format. Money is in "
        "dollars. A rate is a fraction, `0.0725`, or has its sign, `7.25%`."
    )
    yield _index(models)
    for model in models:
        spec, fields = model.spec(), model.to_schema().columns
        yield f"## {spec.name}"
        yield spec.description
        if spec.keys:
            yield f"One row for each {_code(spec.keys)}."
        rows = []
        for name, column in spec.columns.items():
            needed = "optional" if column.optional else "may be blank" if column.nullable else "required"
            aliases = f" Also headed {_code(column.aliases)}." if column.aliases else ""
            values = ", ".join([column.unit, *filter(None, map(_check, fields[name].checks))])
            need = needed if column.default is None else f"default `{column.default}`"
            rows.append((f"`{name}`", values, need, column.description + aliases))
        yield grid(("Column", "Values", "Needed", "Meaning"), rows)


def _check(check: Any) -> str:
    if check.name == "isin":
        return f"one of {_code(check.statistics['allowed_values'])}"
    if check.name in _CHECKS:
        return f"{_LIMITS[_CHECKS[check.name]]} {next(iter(check.statistics.values())):g}"
    return ""


def sections() -> dict[type[Section], list[str]]:
    """Each kind of section, with the dotted places where it can stand, the shallowest first."""
    found: dict[type[Section], list[str]] = {}
    waiting: list[tuple[str, type[Section]]] = [("", Policy)]
    while waiting:
        prefix, section = waiting.pop(0)
        section.model_rebuild()  # One that holds itself has no types until it is built.
        for name, field in section.model_fields.items():
            for suffix, inner in _held(field.annotation):
                place = f"{prefix}{field.alias or name}{suffix}"
                if inner not in found:
                    waiting.append((f"{place}.", inner))
                found.setdefault(inner, []).append(place)
    for places in found.values():  # A table of rates is described where a reader first looks for one.
        places.sort(key=lambda place: ".tables." not in place)
    return dict(sorted(found.items(), key=lambda item: (item[1][0] != "plan", item[1][0])))


def _held(kind: Any, suffix: str = "") -> Iterator[tuple[str, type[Section]]]:
    origin = typing.get_origin(kind)
    if origin is None and isinstance(kind, type) and issubclass(kind, Section):
        yield suffix, kind
    for inner in typing.get_args(kind):
        yield from _held(inner, suffix + (".NAME" if origin is dict else ""))


def _plan_toml() -> Iterator[str]:
    found = sections()
    yield "# plan.toml"
    yield (
        "A stage runs when its section is there. An unknown key is an error. A rate is a fraction, `0.0725`, "
        'or text with its sign, `"7.25%"`. Each `[[amendments]]` has `from_year`, then dotted keys that '
        'change from that valuation on: `amortization.method = "layered"`.'
    )
    yield " · ".join(_link(places[0]) for places in found.values() if places[0].count(".") <= 1)
    for section, places in found.items():
        yield f"## {places[0]}"
        yield inspect.cleandoc(section.__doc__ or "")
        if places[1:]:
            yield f"The same keys serve {_code(places[1:])}."
        rows = []
        for name, field in section.model_fields.items():
            limits = [
                f"{word} {value:g}"
                for rule in field.metadata
                for key, word in _LIMITS.items()
                if (value := getattr(rule, key, None)) is not None
            ]
            values = ", ".join([_kind(field.annotation, found), *limits])
            rows.append((f"`{field.alias or name}`", values, _default(field), meaning(section, name)))
        yield grid(("Key", "Values", "Default", "Meaning"), rows)


def meaning(section: type[Section], key: str) -> str:
    """A key's docstring. One that only holds a section may leave it to that section's."""
    owner = next(model for model in section.__mro__ if key in inspect.get_annotations(model))
    held = [inspect.cleandoc(inner.__doc__ or "") for _, inner in _held(section.model_fields[key].annotation)]
    return _docstrings(owner).get(key) or "".join(held[:1]).partition("\n\n")[0]


@cache
def _docstrings(model: type) -> dict[str, str]:
    """pydantic can read these itself, but would do so at the start of every command."""
    found = {}
    (declaration,) = ast.parse(inspect.getsource(model)).body
    for statements in pairwise(getattr(declaration, "body", ())):
        match statements:
            case ast.AnnAssign(target=ast.Name(id=key)), ast.Expr(value=ast.Constant(value=str(text))):
                found[key] = inspect.cleandoc(text)
    return found


def _link(place: str) -> str:
    return f"[`{place}`](#{place.lower().replace('.', '')})"


def _kind(kind: Any, found: dict[type[Section], list[str]]) -> str:
    origin, inner = typing.get_origin(kind), typing.get_args(kind)
    if kind == Years:
        return "years, or a table of them by sex or age"
    if origin is Annotated:
        return _kind(inner[0], found)
    if origin is Literal:
        return _code(map(json.dumps, inner))
    if origin in (typing.Union, types.UnionType):
        return " or ".join(_kind(one, found) for one in inner if one is not types.NoneType)
    if origin is dict:
        names = f" by {_kind(inner[0], found)}" if typing.get_origin(inner[0]) is Literal else ""
        return f"table of {_kind(inner[1], found)}{names}"
    if origin in (list, tuple):
        return f"list of {_kind(inner[0], found)}"
    return _link(found[kind][0]) if kind in found else _KINDS.get(kind, "value")


def _default(field: FieldInfo) -> str:
    if field.is_required():
        return "required"
    value = field.get_default(call_default_factory=True)
    return "" if isinstance(value, Section) or value in (None, {}, [], ()) else f"`{json.dumps(value)}`"


def _findings() -> Iterator[str]:
    yield "# Findings"
    yield (
        "Every error, warning and note has one of these codes. A code keeps its meaning in later releases, "
        "but its words may change. Braces show where the finding's parameters go. A plan can "
        "[silence or escalate](../plan-folder.md#silencing-or-escalating-a-warning) any warning that is not "
        "marked *fixed*. Those marked *members* can hold a member's data, as can any error in a census. "
        "Those marked *passing* may clear by themselves, and end a run as `failed`."
    )
    for subject, group in groupby(templates(), key=lambda one: one.subject):
        yield f"## {subject}"
        rows = [
            (
                f"`{one.code}`",
                one.level
                + ", *fixed*" * (not one.adjustable)
                + ", *members*" * one.members
                + ", *passing*" * one.passing,
                " ".join(_outline(f"{one.cause.rstrip('.')}. {one.remedy}").split()),
            )
            for one in sorted(group, key=lambda one: one.code)
        ]
        yield grid(("Code", "Level", "Message"), rows)


def _outline(text: str) -> str:
    """A template with each parameter's name, and with alternative words in brackets."""
    parts = []
    for literal, name, form, _ in Formatter().parse(text):
        parts.append(literal)
        if form and form.startswith("if("):
            parts.append(f"[{_outline(form[3:-1]).replace('|', ' / ')}]")
        elif name:
            parts.append(f"{{{name}}}")
    return "".join(parts)


def command_functions() -> dict[str, Any]:
    names = sorted(found.name for found in pkgutil.iter_modules(commands.__path__) if found.name[0] != "_")
    functions: dict[str, Any] = {}
    for name in names:
        found, typed = (
            getattr(importlib.import_module(f"{commands.__name__}.{name}"), name),
            name.replace("_", "-"),
        )
        if isinstance(found, App):
            functions |= {f"{typed} {own}": found[own].default_command for own in found if own[0] != "-"}
        else:
            functions[typed] = found
    return functions


def arguments(function: Any) -> Iterator[tuple[str, bool, str]]:
    """Each of a command's arguments: as it is typed, whether it is required, and its help."""
    hints = typing.get_type_hints(function, include_extras=True)
    for name, argument in inspect.signature(function).parameters.items():
        kind, *notes = typing.get_args(hints[name]) or [hints[name]]
        options = [note for note in notes if isinstance(note, Parameter)]
        about = "".join(option.help or "" for option in options)
        flag = next(
            (spelling for option in options for spelling in option.name or ()), name.replace("_", "-")
        )
        flag = flag.lstrip("-")
        value = flag.upper()
        if typing.get_origin(kind) is Literal:
            value = "|".join(typing.get_args(kind))
        if argument.kind is argument.KEYWORD_ONLY:
            value = f"--{flag}" if kind is bool else f"--{flag} {value}"
        if about and argument.default not in (argument.empty, None, False, ()):
            about += f" Default: `{argument.default}`."
        yield value, argument.default is argument.empty, about


def _commands() -> Iterator[str]:
    functions = command_functions()
    yield "# Commands"
    yield "Exit status is 0 on success. A refusal gives each fault's place, cause and remedy, and 1."
    about = {name: inspect.cleandoc(function.__doc__ or "") for name, function in functions.items()}
    rows = [
        (f"[`{name}`](#{name.replace(' ', '-')})", text.partition("\n\n")[0]) for name, text in about.items()
    ]
    yield grid(("Command", "What it does"), rows)
    for name, function in functions.items():
        found = list(arguments(function))
        usage = " ".join(typed if required else f"[{typed}]" for typed, required, _ in found)
        yield f"## {name}"
        yield f"```\npensionflow {name} {usage}\n```"
        yield about[name]
        yield grid(("Argument", "Meaning"), [(f"`{typed}`", text) for typed, _, text in found])


if __name__ == "__main__":
    FOLDER.mkdir(exist_ok=True)
    for file, text in pages().items():
        (FOLDER / file).write_text(text, encoding="utf-8", newline="\n")
