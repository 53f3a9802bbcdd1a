"""Matching the names that users type to the declared ones."""

import unicodedata
from collections.abc import Iterable
from difflib import get_close_matches
from functools import lru_cache


@lru_cache(maxsize=4096)
def folded(text: str) -> str:
    """The text without case, spacing or punctuation."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKC", text).casefold()))


def nearest_name(name: str, known: Iterable[str], cutoff: float = 0.6) -> str | None:
    """The known name that was probably meant, if any is close."""
    by_form = {folded(one): one for one in known}
    close = get_close_matches(folded(name), by_form, 1, cutoff)
    return by_form[close[0]] if close else None
