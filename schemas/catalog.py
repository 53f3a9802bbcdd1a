"""Every declared table. A module in `inputs/` or `results/` is found without being listed anywhere."""

import importlib
import pkgutil
from typing import TypeVar

from schemas import inputs, results
from schemas.table import DECLARED, Table

T = TypeVar("T", bound=Table)


def declared(kind: type[T]) -> dict[str, type[T]]:
    """The tables of one kind (`Input`, `Result` or `Event`), by name."""
    for package in (inputs, results):
        for module in pkgutil.iter_modules(package.__path__):
            importlib.import_module(f"{package.__name__}.{module.name}")
    found = {name: model for model, (name, _) in DECLARED.items() if issubclass(model, kind)}
    return dict(sorted(found.items()))
