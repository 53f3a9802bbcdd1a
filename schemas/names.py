"""Matching the names that users type to the declared ones."""

import re
import unicodedata
from collections.abc import Iterable
from difflib import SequenceMatcher, get_close_matches
from functools import lru_cache

_ZEROS = re.compile(r"(?<!\d)0+(?=\d)")
_CONTRASTS = ("employee", "non", "inactive", "unvested", "female", "pre", "post")


@lru_cache(maxsize=4096)
def folded(text: str) -> str:
    """The text without case, spacing or punctuation."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKC", text).casefold()))


def nearest_name(name: str, known: Iterable[str], cutoff: float = 0.6) -> str | None:
    """The known name that was probably meant, if any is close."""
    by_form = {folded(one): one for one in known}
    close = get_close_matches(folded(name), by_form, 1, cutoff)
    return by_form[close[0]] if close else None


def likely_name(name: str, known: Iterable[str]) -> str | None:
    """The known name of which this is only a slip, so that to put one for the other cannot change its sense.

    Inactive is near to active, tier 3 to tier 1, and a beginning value to an ending one. None is a slip.
    """
    form, forms = folded(name), {folded(one): one for one in known}
    bare = {_ZEROS.sub("", one): forms[one] for one in forms}
    if same := bare.get(_ZEROS.sub("", form)):
        return same
    slips = [one for one in get_close_matches(form, forms, 3, 0.75) if _is_slip(form, one)]
    return forms[slips[0]] if len(slips) == 1 else None


def _is_slip(typed: str, known: str) -> bool:
    if re.findall(r"\d+", typed) != re.findall(r"\d+", known):
        return False
    if any(len({word in typed, word in known}) > 1 for word in _CONTRASTS):
        return False
    changes = [one for one in SequenceMatcher(None, typed, known).get_opcodes() if one[0] != "equal"]
    if any(kind == "delete" and start == 0 and stop > 1 for kind, start, stop, _, _ in changes):
        return False
    # A last letter tells tier A from tier B, and tier I from tier II.
    if changes and changes[-1][2] == len(typed) and changes[-1][0] == "replace" and len(changes) == 1:
        return False
    if re.search("[ivx]$", typed) and typed.rstrip("ivx") == known.rstrip("ivx"):
        return False
    return sum(max(stop - start, end - begin) for _, start, stop, begin, end in changes) <= 2
