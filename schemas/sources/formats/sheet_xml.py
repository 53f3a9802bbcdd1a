"""A sheet's XML as Excel spells it, since the patterns that search it know no other spelling."""

import re

from schemas.sources.read_log import column_index, letters

_PREFIX = re.compile(rb"<(\w+):(?:worksheet|sheetData)\b")
_UNUSUAL = re.compile(rb'<c(?! r="[A-Z]+\d+"(?: t="n")?(?: s="\d+")?(?: t="\w+")?/?>)[\s>/]')
_TAG = re.compile(rb"<(row|c)(\s[^>]*?)?(/?)>")
_ATTRIBUTE = re.compile(rb"""([\w:]+)\s*=\s*["']([^"']*)["']""")


def usual(xml: bytes) -> bytes:
    """With no prefix on its tags, no space between them, and each cell's address, style and type in order."""
    if prefix := _PREFIX.search(xml, 0, 10_000):
        xml = xml.replace(b"<%b:" % prefix[1], b"<").replace(b"</%b:" % prefix[1], b"</")
    if re.search(rb"\s</?[cv][ >]", xml):
        xml = re.sub(rb">\s+<", b"><", xml)
    if not _UNUSUAL.search(xml):
        return xml
    row, column = 0, -1

    def respelled(tag: re.Match[bytes]) -> bytes:
        """A row or a cell with no address follows the one before it."""
        nonlocal row, column
        keys = dict(_ATTRIBUTE.findall(tag[2] or b""))
        if tag[1] == b"row":
            row, column = int(keys.get(b"r", row + 1)), -1
            keys[b"r"] = b"%d" % row
        else:
            column = column_index(keys[b"r"].decode().rstrip("0123456789")) if b"r" in keys else column + 1
            keys.setdefault(b"r", f"{letters(column)}{row}".encode())
        kept = (b' %b="%b"' % (key, keys[key]) for key in (b"r", b"s", b"t", b"hidden") if key in keys)
        return b"<%b%b%b>" % (tag[1], b"".join(kept), tag[3])

    return _TAG.sub(respelled, xml)
