"""The study of `benchmarks.experience` in actxps. It is run as a script, and imports nothing of the project.

actxps starts from one record for each policy, so each member's years in one status become a policy. It is
given every ordinary advantage: only the columns that it needs are read, ids are taken to be sound
integers, and when it is timed, all decrements share one table of exposures.
"""

# ruff: noqa: ANN001, ANN002, ANN201  (actxps is not installed where the project's code is checked)

import json
import resource
import sys
import time
from datetime import date
from pathlib import Path

import polars as pl

col = pl.col
FIRST, LAST = 2019, 2024
DECREMENTS = {
    "retiree_mortality": (col("was") == "retired", "death"),
    "disabled_mortality": (col("was") == "disabled", "death"),
    "active_mortality": (col("was") == "active", "death"),
    "retirement": ((col("was") == "active") & (col("age") >= 60), "retirement"),
    "termination": ((col("was") == "active") & (col("age") < 60), "termination"),
    "disability": (col("was") == "active", "disability"),
}


def policies(folder):
    """A record for each member and status, which ends in mid-year; and each year's service and amount."""
    years = pl.concat(
        pl.scan_parquet(folder / f"census-{year}.parquet").select(
            col("member_id").cast(pl.Int64),
            "sex",
            "birth_date",
            "service",
            was="status",
            amount=pl.coalesce("salary", "benefit"),
            year=year,
        )
        for year in range(FIRST, LAST + 1)
    ).collect()
    died = pl.read_parquet(folder / "exits-*.parquet")["member_id"].cast(pl.Int64).implode()
    spells = years.group_by("member_id", "was").agg(
        pl.first("sex", "birth_date"), first=pl.min("year"), last=pl.max("year")
    )
    following = spells.select("member_id", last=col("first") - 1, then="was")
    way = (
        pl.when(col("last") == LAST)
        .then(pl.lit("stayed"))
        .when(col("then").is_not_null())
        .then(col("then").replace({"retired": "retirement", "disabled": "disability"}))
        .when(col("member_id").is_in(died))
        .then(pl.lit("death"))
        .otherwise(pl.lit("termination"))
    )
    records = spells.join(following, on=["member_id", "last"], how="left").select(
        "member_id",
        "was",
        "sex",
        pol_num=pl.int_range(pl.len()),
        born=col("birth_date").dt.offset_by("-6mo").dt.offset_by("-1d").dt.year(),
        status=way,
        issue_date=pl.date(col("first") + 1, 1, 1),
        term_date=pl.when(col("last") < LAST).then(pl.date(col("last") + 1, 7, 2)),
    )
    return records, years.select("member_id", "year", "service", "amount")


def exposed(actxps, folder, records, years, target):
    """The exposures, with each year's figures and the rate of each way of leaving."""
    found = actxps.ExposedDF.expose_py(
        records, date(LAST, 12, 31), target_status=target, default_status="stayed"
    )
    rows = found.data.with_columns(year=col("pol_date_yr").dt.year() - 1).join(
        years, on=["member_id", "year"]
    )
    rows = rows.with_columns(
        age=(col("year") - col("born")).cast(pl.Int64), service=col("service").cast(pl.Int64)
    )
    for name, way in (("mortality", "death"), ("retirement",) * 2, ("termination",) * 2):
        table = pl.read_csv(folder / "tables" / f"{name}.csv").rename({"rate": way})
        rows = rows.join(table, on=table.columns[:-1], how="left")
    found.data = rows.with_columns(col("death") * 0.99 ** (col("year") + 1 - 2010), disability=0.001)
    return found


def statistics(found, way, weight, *by):
    options = {"credibility": True, "conf_int": True, "conf_level": 0.90}
    return found.group_by(*by).exp_stats(target_status=[way], expected=way, wt=weight, **options).data


def timed(actxps, folder):
    start = time.perf_counter()
    records, years = policies(folder)
    prepared = time.perf_counter() - start
    found = exposed(actxps, folder, records, years, "death")
    del records, years
    middle, rows = time.perf_counter(), found.data
    for among, way in DECREMENTS.values():
        whole = pl.when(col("status") == way).then(1.0).otherwise("exposure")
        found.data = rows.filter(among).with_columns(exposure=whole)
        axes = ["age", "year", *(["service"] if found.data["service"].count() else [])]
        for weight in (None, "amount"):
            for by in ([], *([axis] for axis in axes)):
                statistics(found, way, weight, "sex", *by)
    seconds = {"policies": prepared, "exposures": middle - start, "all": time.perf_counter() - start}
    return seconds | {"gigabytes": _peak()}


def _peak() -> float:
    status = Path("/proc/self/status")
    if status.exists():
        return int(status.read_text().partition("VmHWM:")[2].split()[0]) * 1024 / 1e9
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e9


def figures(actxps, folder):
    """Each decrement is exposed apart, so that actxps itself decides who keeps a whole year."""
    records, years = policies(folder)
    rows = []
    for name, (among, way) in DECREMENTS.items():
        found = exposed(actxps, folder, records, years, way)
        found.data = found.data.filter(among)
        for weight in (None, "amount"):
            rows += (
                statistics(found, way, weight, "sex")
                .select(
                    "sex",
                    "exposure",
                    "credibility",
                    actual="claims",
                    expected=col(way) * col("exposure"),
                    decrement=pl.lit(name),
                    weight=pl.lit(weight or "count"),
                )
                .to_dicts()
            )
    return {"rows": rows}


if __name__ == "__main__":
    import actxps

    print(json.dumps({"time": timed, "figures": figures}[sys.argv[1]](actxps, Path(sys.argv[2]))))
