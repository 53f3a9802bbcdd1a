"""Prefect flows, data gates, and the use cases that they call."""

import os

from flows.hosting import telemetry

# Set here because the libraries read these on their first import. A user's own settings win.
telemetry.switch_off()
os.environ.setdefault("PREFECT_SERVER_EPHEMERAL_STARTUP_TIMEOUT_SECONDS", "180")
# The valuation has threads of its own, and NumPy's beside them slow it by half.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
