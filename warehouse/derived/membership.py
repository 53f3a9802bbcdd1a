"""The year's movements into and out of each status."""

from collections import defaultdict

import polars as pl

from schemas.inputs.census import EXITS, IN_PAYMENT, NONVESTED
from schemas.results.intake import MemberReconciliation
from schemas.results.liabilities import HEADCOUNT
from schemas.results.participants import MembershipFlows
from warehouse.derived.run import StoredRun, derives

STATUSES = ("active", "deferred", NONVESTED, *IN_PAYMENT)
MOVEMENTS = ("opening", "new", *(f"to_{one}" for one in STATUSES), *EXITS, "gone", "transferred", "closing")


@derives(MembershipFlows, needs=MemberReconciliation)
def _flows(run: StoredRun) -> pl.DataFrame:
    flows: dict[tuple[str, str], float] = defaultdict(float)
    moves = run[MemberReconciliation].select("status_before", "status_after", HEADCOUNT)
    for before, after, count in moves.rows():
        movement = before if before not in STATUSES else f"to_{after}" if after in STATUSES else after
        for status, end, sign in ((before, "opening", -1), (after, "closing", 1)):
            if status in STATUSES:
                flows[status, end] += count
                if before != after:
                    flows[status, movement] += sign * count
    rows = [(status, MOVEMENTS.index(move) + 1, move, count) for (status, move), count in flows.items()]
    return pl.DataFrame(sorted(rows), MembershipFlows.spec().dtypes, orient="row")
