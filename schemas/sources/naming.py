"""Columns that a file gives only in its name or a sheet's, or that a setting fills."""

import re
from functools import lru_cache

from schemas.sources.formats.sources import Source


@lru_cache(maxsize=256)
def _compiled(pattern: str) -> re.Pattern[str]:
    pieces = re.split(r"(\{\w+\}|\*)", pattern)
    forms = (
        "[^/]*?" if piece == "*" else f"(?P<{piece[1:-1]}>[^/]+?)" if index % 2 else re.escape(piece)
        for index, piece in enumerate(pieces)
    )
    # A column before a star takes a whole word, and not only its first letter.
    whole = "".join(forms).replace(")[^/]*?", r")(?![^\W_])[^/]*?")
    return re.compile(f"(?:.*/)?{whole}", re.IGNORECASE)


def values(pattern: str, name: str) -> dict[str, str] | None:
    """What stands for each `{column}` of the pattern, if the name matches it."""
    found = _compiled(pattern).fullmatch(name)
    return {column: text.strip() for column, text in found.groupdict().items()} if found else None


def from_names(source: Source, sheet: str) -> dict[str, str]:
    found: dict[str, str] = {}
    if pattern := source.format.file_name:
        named = values(pattern, source.file if "." in pattern[-5:] else source.file.rpartition(".")[0])
        if named is None:
            raise source.rejection("reading/file-name-mismatch", pattern=pattern)
        found |= named
    if pattern := source.format.sheet_name:
        if (named := values(pattern, sheet) if sheet else None) is None:
            raise source.rejection("reading/sheet-name-mismatch", pattern=pattern)
        found |= named
    return found
