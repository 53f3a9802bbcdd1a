"""`serve` on loopback, through seeded faults. It runs on Linux only.

SOAK_FAULTS (100), SOAK_SEED (1) and SOAK_MINUTES (45) set its size, its order of faults and its time limit.
"""

import os
import random
import tempfile
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path

from benchmarks.harness import Figure
from benchmarks.soak import audit, faults
from benchmarks.soak.site import Site

FAULTS_IN_A_DELIVERY = 2  # With more, most would strike after its run has ended.


def measure() -> Iterator[Figure]:
    count, seed, minutes = (
        int(os.environ.get(f"SOAK_{name}", default))
        for name, default in (("FAULTS", 100), ("SEED", 1), ("MINUTES", 45))
    )
    seeded, start = random.Random(seed), time.monotonic()
    kinds = faults.drawn(count, seeded)
    # The folder and its logs are kept if the soak fails.
    folder = Path(tempfile.mkdtemp(prefix="pensionflow-soak-"))
    print(f"Soaking in {folder}: {dict(Counter(kinds))}", flush=True)
    totals, recoveries = [], []
    with closing(Site(folder, deadline=start + 60 * minutes)) as site:
        site.start()
        for first in range(0, count, FAULTS_IN_A_DELIVERY):
            chosen = kinds[first : first + FAULTS_IN_A_DELIVERY]
            totals.append(faults.deliver(site, len(totals) + 1, chosen, seeded))
            calm = time.monotonic()
            site.wait_for(lambda: audit.has_valued(site, totals[-1]), "the delivery to be valued")
            recoveries.append(time.monotonic() - calm)
            print(f"{len(totals)}: {', '.join(chosen)}; valued {recoveries[-1]:.0f} s later", flush=True)
        site.wait_for(lambda: audit.is_at_rest(site), "the last announcements")
        figures = list(audit.verified(site, totals))
    site.remove()
    yield Figure(
        f"{count} faults in {len(totals)} deliveries", (time.monotonic() - start) / 60, "min", at_most=minutes
    )
    yield Figure(
        "From a delivery's last fault to its version, median", sorted(recoveries)[len(recoveries) // 2]
    )
    yield Figure("The same, at most", max(recoveries))
    yield from figures
