"""A key of plan.toml that nothing reads would be accepted, and have no effect."""

import ast
from pathlib import Path

from docs import generate

ROOT = Path(__file__).parents[2]
# These declare columns or write plans, so a key's name there is no use of it.
NOT_READERS = ("schemas/inputs/", "schemas/results/", "flows/demo/", "flows/ppd/")


def only_checks(node):
    """Whether this is a function that validates settings, and does not act on them."""
    return isinstance(node, ast.FunctionDef) and (
        node.name == "idle_keys" or any("validator" in ast.unparse(mark) for mark in node.decorator_list)
    )


def names_read(node, strings):
    """Attributes, and also strings, since settings become columns of the same name."""
    if isinstance(node, ast.Attribute):
        yield node.attr
    elif strings and isinstance(node, ast.Constant):
        yield node.value
    if not only_checks(node):
        for child in ast.iter_child_nodes(node):
            yield from names_read(child, strings)


def test_every_key_is_read_outside_its_declaration():
    """It goes by name alone, so it cannot tell apart two sections' keys of one name."""
    read = set()
    for package in ("schemas", "transforms", "warehouse", "flows"):
        for path in (ROOT / package).rglob("*.py"):
            place = path.relative_to(ROOT).as_posix()
            if not place.startswith(NOT_READERS):
                tree = ast.parse(path.read_text(encoding="utf-8"))
                read.update(names_read(tree, strings=not place.startswith("schemas/policy/")))
    sections = {generate.Policy: [""]} | generate.sections()
    unread = [f"{at[0]}.{key}" for own, at in sections.items() for key in own.model_fields if key not in read]
    assert unread == []
