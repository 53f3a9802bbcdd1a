"""Announcing what happened, as Prefect's events and as messages to staff, each at least once."""
