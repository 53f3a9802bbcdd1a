"""Hold a change of the code to the results that it had before.

    python -m benchmarks.snapshot take SNAPSHOT FOLDER...     every plan folder below these
    python -m benchmarks.snapshot compare SNAPSHOT [WORD...]  those whose paths have any of the words

A snapshot has each plan's input frames, result tables and findings. Unlike `reproduce`, it runs the reader.
"""

import argparse
import math
import pickle
import sys
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

import polars as pl
from polars.testing import assert_frame_equal

import pensionflow
from flows.plan.folder import PlanFolder
from flows.stages import compute


@dataclass
class Snapshot:
    frames: dict[str, pl.DataFrame] = field(default_factory=dict)
    findings: set[str] = field(default_factory=set)


def snapshot_of(plan: Path) -> Snapshot:
    found = Snapshot()
    try:
        checked = pensionflow.open(plan).check(strict=False)
    except pensionflow.Refusal as refusal:
        return Snapshot(findings={f"error: {error}" for error in refusal.faults})
    levels = {"error": checked.faults, "warning": checked.warnings, "note": checked.notes}
    found.findings = {f"{level}: {one}" for level, each in levels.items() for one in each}
    with suppress(pensionflow.Refusal):
        folder = PlanFolder(plan)
        for step in folder.steps(folder.years()):
            for kind, tables in (("input", step.inputs), ("result", compute(step).results)):
                found.frames |= {f"{step.year} {kind} {model.spec().name}": tables[model] for model in tables}
    return found


def differences(before: Snapshot, after: Snapshot) -> Iterator[str]:
    """A table or a column that is new is no difference."""
    yield from (f"- {one}" for one in sorted(before.findings - after.findings))
    yield from (f"+ {one}" for one in sorted(after.findings - before.findings))
    for name, old in before.frames.items():
        if (new := after.frames.get(name)) is None:
            yield f"{name}: gone"
        elif old.height != new.height:
            yield f"{name}: {old.height} rows, now {new.height}"
        elif changed := [column.name for column in old if not _same(column, new)]:
            yield f"{name}: {', '.join(changed)} changed"


def _same(column: pl.Series, frame: pl.DataFrame) -> bool:
    if column.name not in frame.columns:
        return False
    # How far an identity's two sides differed is floating point's noise.
    within = math.inf if column.name == "largest_difference" else 1e-7
    try:
        assert_frame_equal(column.to_frame(), frame.select(column.name), rel_tol=1e-9, abs_tol=within)
    except AssertionError:
        return False
    return True


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("action", choices=("take", "compare"))
    parser.add_argument("snapshot", type=Path)
    parser.add_argument("names", nargs="*")
    given = parser.parse_args()
    if given.action == "take":
        plans = sorted(
            path.parent for name in given.names for path in Path(name).resolve().rglob("plan.toml")
        )
        given.snapshot.write_bytes(pickle.dumps({plan: vars(snapshot_of(plan)) for plan in plans}))
        print(f"{len(plans)} plans")
        return 0
    taken = {plan: Snapshot(**parts) for plan, parts in pickle.loads(given.snapshot.read_bytes()).items()}
    chosen = [plan for plan in taken if not given.names or any(word in str(plan) for word in given.names)]
    differing = 0
    for plan in chosen:
        if found := list(differences(taken[plan], snapshot_of(plan))):
            print(plan, *found, sep="\n    ", flush=True)
            differing += 1
    frames, findings = (
        sum(len(getattr(taken[plan], part)) for plan in chosen) for part in ("frames", "findings")
    )
    print(f"{differing} of {len(chosen)} plans differ, in {frames:,} frames and {findings:,} findings.")
    return int(bool(differing))


if __name__ == "__main__":
    sys.exit(main())
