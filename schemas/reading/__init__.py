"""Reading users' files into the declared tables."""

from collections.abc import Iterable
from decimal import Decimal
from pathlib import Path

import polars as pl

from schemas.policy import Policy
from schemas.table import Input, Tables


def read_table(path: Path, model: type[Input], place: str) -> pl.DataFrame:
    frame = pl.read_csv(path, infer_schema=False).with_row_index("source_row", 2)
    spec = model.spec()
    if spec.name == "correlations":
        index = [name for name in frame.columns if name in ("source_row", "year", "firm", "asset_class")]
        frame = frame.unpivot(index=index, variable_name="other_class", value_name="correlation")
    for name in frame.columns:
        if name in spec.columns and spec.columns[name].dtype == pl.Float64:
            values = [
                v and (float(Decimal(v[:-1]) / 100) if v.endswith("%") else float(v)) for v in frame[name]
            ]
            frame = frame.with_columns(pl.Series(name, values, pl.Float64))
        elif name in spec.columns and spec.columns[name].dtype == pl.Date:
            frame = frame.with_columns(pl.col(name).str.to_date("%Y-%m-%d"))
    return model.conform(frame.with_columns(pl.col("source_row").cast(pl.Int64), source_file=pl.lit(place)))


def read_inputs(plan_dir: Path, policy: Policy, models: Iterable[type[Input]]) -> Tables:
    tables = Tables()
    for model in models:
        place = f"inputs/{model.spec().name}.csv"
        if (plan_dir / place).exists():
            tables[model] = read_table(plan_dir / place, model, place)
    return tables


def census_years(plan_dir: Path) -> list[int]:
    return sorted(int(folder.name) for folder in plan_dir.glob("inputs/census/[0-9][0-9][0-9][0-9]"))


def census_digest(plan_dir: Path, year: int) -> str:
    import hashlib

    files = sorted(plan_dir.glob(f"inputs/census/{year}/*.csv"))
    return hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()
