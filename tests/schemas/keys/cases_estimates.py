"""The key that tells a whole census of retirees from an early one."""

from tests.schemas.keys import plans as p
from tests.schemas.keys.cases import Case

_HEADER, *_ROWS = p.MEMBERS.splitlines(keepends=True)
_RETIREES = p.VALUED.having(census_2026="".join([_HEADER, *(row for row in _ROWS if ",retired," in row)]))

CASES = [Case(_RETIREES, "census.without_actives = true", "liabilities 2026")]
