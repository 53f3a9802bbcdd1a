"""Speed and memory, each beside a baseline from the same run. Run `python -m benchmarks [NAME...]`."""

import flows  # noqa: F401  Turns telemetry off before any benchmark imports Prefect.
