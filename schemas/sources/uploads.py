"""Whether a file's name is the one that its sender gave it, or a transfer program's temporary one.

A program either adds to the name or hides it. So a name that has a table's suffix is read only if it also
ends as a table's does, whatever was added. An extract may have no such suffix, and a folder has none: only
for those does it take the words that such programs use.
"""

import re
from collections.abc import Iterable

from schemas.errors import Refusal
from schemas.findings import Finding
from schemas.sources.formats.sources import SUFFIXES

NOT_READ = re.compile(r"[.~].*|readme.*|.*(\.md|~)|thumbs\.db|desktop\.ini|__macosx", re.IGNORECASE)
"""The names of files and folders that are passed over, in a zip or outside one."""
OF_THE_SYSTEM = re.compile(
    r"(~\$|\._|\.~lock\.).*|\..*\.(sw[a-p]|crc)|\.ds_store|thumbs\.db|desktop\.ini", re.IGNORECASE
)
"""What an editor or a file manager keeps beside a file. It is never an input, nor on its way to be one."""
UNFINISHED = "delivery/upload-in-progress"

_OF_TEXT = (".dat", ".data", ".prn", ".asc", ".text", ".out", ".rpt", ".lst", ".fwf")
_TABLE = "|".join(re.escape(suffix) for suffix in (*SUFFIXES, *_OF_TEXT, ".zip", ".json"))
_NUMBER = r"\d{1,3}|(19|20)\d\d([-_t]?\d\d)*"
# A copy's number or a date may follow. A packed or encrypted file is whole, and is rejected when read.
_FINAL = re.compile(rf".*({_TABLE}|\.(md|gz|bz2|xz|7z|pgp|gpg))([._-]({_NUMBER}))?", re.IGNORECASE)
_ADDED_TO = re.compile(rf".+(({_TABLE})[^a-z0-9]|\.(csv|xlsx|parquet).).*", re.IGNORECASE)
_WORDS = (
    r"(file)?part|partial|tmp\w*|temp\d*|(cr|op)?download(ing)?|upload(ing)?|incomplete|in[-_]?(progress|use)"
    r"|pending|writing|copying|transferring|crswap|gstmp|!\w+|\$\$\$"
)
_ENDS_IN_WORD = re.compile(rf".*\.[_~]?({_WORDS})[_~]?|_temporary", re.IGNORECASE)
_HIDDEN = re.compile(
    rf"\.in\..+|\..+\.[a-z0-9]{{6}}|[.~](.*[\W_])?({_WORDS}|azdownload)([\W_].*)?", re.IGNORECASE
)


def is_temporary(name: str) -> bool:
    """Whether a file's or a folder's name says outright that it is not finished."""
    if OF_THE_SYSTEM.fullmatch(name):
        return False
    return bool(_ENDS_IN_WORD.fullmatch(name) or _HIDDEN.fullmatch(name))


def is_unfinished(path: str, patterns: Iterable[str] = ()) -> bool:
    """For a file's path, with forward slashes. `patterns` are those of plan.toml that match it."""
    *folders, name = path.split("/")
    for folder in (folder for folder in folders if folder.strip(".")):
        if is_temporary(folder) and re.search(_WORDS, folder, re.IGNORECASE):
            return True
        if NOT_READ.fullmatch(folder):
            return False
    if is_temporary(name):
        return True
    if OF_THE_SYSTEM.fullmatch(name) or name.endswith("~") or _is_final(name, patterns):
        return False
    return bool(_ADDED_TO.fullmatch(name))


def is_unfamiliar(name: str, patterns: Iterable[str] = ()) -> bool:
    """Whether a file that is read has a suffix that neither a table nor a transfer program is known by."""
    return bool(re.fullmatch(r".+\.(?!\d+$)[^\s.]+", name)) and not _is_final(name, patterns)


def _is_final(name: str, patterns: Iterable[str]) -> bool:
    ending = f".{name.rpartition('.')[2]}".lower()
    is_named = any(pattern.lower().endswith(ending) for pattern in patterns)
    return is_named or bool(_FINAL.fullmatch(name))


def error(place: str) -> Finding:
    return Finding.of(UNFINISHED, place, is_extract=place.startswith("inputs/census/"))


def rejection(place: str) -> Refusal:
    return Refusal(error(place))
