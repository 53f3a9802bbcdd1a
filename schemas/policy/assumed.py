"""The keys of plan.toml that a comment marks `ASSUMED`: not confirmed by the system's own documents."""

import re

MARK = "ASSUMED"
_LINE = re.compile(r"""((?:[^#"']|"(?:[^"\\]|\\.)*+"|'[^']*+')*+)#(.*)""")
# Only a text of several lines is replaced. The others, and comments, are matched so as to be passed over.
_TEXT = re.compile(
    r'''("""(?:\\[\s\S]|[^\\])*?"{3,5}|\'{3}[\s\S]*?\'{3,5})|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+'|#.*'''
)
_HEADER = re.compile(r"\[\[?([^\[\]=,]+)\]\]?")
_KEY = re.compile(r"""([\w."' -]+?)\s*=""")


def assumed_keys(text: str) -> list[str]:
    """A comment marks the key or table on its own line, or else the one that comes straight after it."""
    table, key, marked, found = "", "", False, dict[str, None]()
    text = _TEXT.sub(lambda match: '""' if match[1] else match[0], text) if MARK in text else ""
    for line in text.splitlines():
        code, comment = match.groups() if (match := _LINE.match(line)) else (line, "")
        code, marked = code.strip(), MARK in comment or (marked and bool(line.strip()))
        if header := _HEADER.fullmatch(code):
            table = key = "" if header[1].strip() == "amendments" else _plain(header[1])
        elif named := _KEY.match(code):
            key = f"{table}.{_plain(named[1])}".lstrip(".")
        if code and marked:
            found[key], marked = None, False
    return [key for key in found if key not in ("", "from_year")]


def _plain(dotted: str) -> str:
    return ".".join(part.strip().strip("\"'") for part in dotted.split("."))
