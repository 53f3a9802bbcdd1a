"""Writing a demo's inputs."""

from pathlib import Path

import polars as pl


def write_inputs(folder: Path, **inputs: str | pl.DataFrame) -> None:
    """Write each as `inputs/NAME.csv`."""
    (folder / "inputs").mkdir(parents=True, exist_ok=True)
    for name, rows in inputs.items():
        text = rows.strip() + "\n" if isinstance(rows, str) else rows.write_csv(float_scientific=False)
        (folder / "inputs" / f"{name}.csv").write_text(text, encoding="utf-8")
