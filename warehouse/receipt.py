"""published.json: what warehouse.duckdb holds, known without opening it.

An analyst's connection can keep others from opening the file, and must never block a run.
"""

import hashlib
import json
from dataclasses import asdict, dataclass
from pathlib import Path

from warehouse import disk
from warehouse.layout import Layout

_HEADER_BYTES = 3 * 4096


@dataclass(frozen=True)
class Receipt:
    """One published file. `entries` are the ids of its runs and events, by folder."""

    file: str
    definition: str
    entries: dict[str, str]


def fingerprint(database: Path) -> str:
    """DuckDB rewrites its headers whenever it saves a change, so they and the size identify the contents."""
    with database.open("rb") as file:
        return f"{database.stat().st_size}-{hashlib.sha256(file.read(_HEADER_BYTES)).hexdigest()[:16]}"


def read(layout: Layout) -> Receipt | None:
    """The receipt for the file that is there now. None if it is absent, or not as it was published."""
    try:
        found = fingerprint(layout.database)
        receipts = [Receipt(**fields) for fields in json.loads(layout.receipt.read_bytes())]
    except (FileNotFoundError, ValueError, TypeError):
        return None
    return next((receipt for receipt in receipts if receipt.file == found), None)


def write(layout: Layout, coming: Receipt, present: Receipt | None) -> None:
    """Written before the swap, and true whether or not the swap then happens."""
    receipts = [asdict(receipt) for receipt in (coming, present) if receipt]
    disk.put(layout, layout.receipt, json.dumps(receipts, indent=1).encode() + b"\n")
