"""The cases for keys and columns, gathered from each folder's `cases.py` and `cases_SUBJECT.py`."""

import importlib
from pathlib import Path


def gathered(folder, name):
    files = sorted((Path(__file__).parent / folder).glob("cases*.py"))
    modules = (importlib.import_module(f"tests.schemas.{folder}.{file.stem}") for file in files)
    return [case for module in modules for case in vars(module).get(name, [])]


KEY_CASES = gathered("keys", "CASES")
KEYS_TESTED_ELSEWHERE = dict(gathered("keys", "ELSEWHERE"))
