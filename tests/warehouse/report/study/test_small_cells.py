"""Three members stand out, and nothing that a study publishes shows one of them, even by subtraction."""

import json
import re
from itertools import combinations

import duckdb
import openpyxl
import polars as pl
import pytest

from schemas.results.experience_evidence import ExperienceExposures
from schemas.results.experience_rates import ExperienceRates, ExperienceSummary
from warehouse.record import Record
from warehouse.report.exhibit import Chart
from warehouse.report.study.recorded import RecordedStudy

AMOUNTS = (987_653, 876_541, 765_431)
TELLING = [amount * years for amount in AMOUNTS for years in (0.5, 1, 1.5, 2, 3)]
"""One member's amount, or their exposure."""


def telling(numbers):
    return [one for one in numbers if any(abs(abs(one) - amount) < 1 for amount in TELLING)]


def found_in(text):
    numbers = re.findall(r"\d[\d,]*(?:\.\d+)?", text)
    plain = [part for one in numbers for part in (one.replace(",", ""), *one.split(",")) if part]
    return telling(map(float, plain)) + re.findall(r"ZED\d", text)


def test_the_search_finds_them_in_the_members_own_rows(study):
    rows = study.done.tables[ExperienceExposures].write_csv()
    assert {float(amount) for amount in AMOUNTS} <= set(found_in(rows))
    assert found_in("$987,653") == [987_653]


def test_they_are_not_on_the_page_or_in_its_charts(study):
    blocks = [block for exhibit in study.report.exhibits.values() for block in exhibit.blocks]
    specs = [json.dumps(block.spec()) for block in blocks if isinstance(block, Chart)]
    assert len(specs) > 10
    assert not found_in(" ".join([study.done.files.report.read_text(), *specs]))


def test_they_are_not_in_the_workbook_or_the_proposals(study):
    files = study.done.files
    cells = [
        str(cell) for sheet in openpyxl.load_workbook(files.workbook) for row in sheet.values for cell in row
    ]
    assert not found_in(" ".join([*cells, *(path.read_text() for path in (files.amendment, *files.tables))]))


def test_they_are_in_no_view_of_the_study(study):
    listed = "select table_schema, table_name from information_schema.tables where table_name ^@ 'experience'"
    with duckdb.connect(study.folder / "results" / "warehouse.duckdb", read_only=True) as connection:
        views = connection.sql(listed).fetchall()
        assert ("history", "experience_rates") in views
        for schema, name in views:
            assert not found_in(str(connection.sql(f"from {schema}.{name}").fetchall())), name


def test_no_count_of_exits_is_under_five(study):
    for model in (ExperienceRates, ExperienceSummary):
        assert study.done.tables[model].filter(pl.col("exits").is_between(0, 5, closed="none")).is_empty()


@pytest.mark.parametrize("figure", ["actual", "exposure"])
def test_no_total_less_some_of_its_parts_is_one_of_them(study, figure):
    rates, tiers = (
        study.done.tables[model].filter(weight="amount") for model in (ExperienceRates, ExperienceSummary)
    )
    remainders = []
    for total in rates.filter(axis="total").drop_nulls(figure).iter_rows(named=True):
        same = {key: total[key] for key in ("decrement", "sex") if total[key] != "both"}
        parts = tiers.filter(**same)[figure].drop_nulls().to_list()
        remainders += [total[figure] - sum(some) for size in range(9) for some in combinations(parts, size)]
        bands = rates.filter(**same).group_by("axis").agg(pl.sum(figure))[figure]
        remainders += [total[figure] - banded for banded in bands]
    assert len(remainders) > 20
    assert not telling(remainders)


def test_the_half_year_of_another_exit_does_not_give_away_the_one_death_in_service(study):
    """Those exposed to death are those exposed to termination or to retirement, but for the half years."""
    totals = study.done.tables[ExperienceRates].filter(axis="total", weight="amount")
    assert totals.filter(decrement="active_mortality").height
    exposure, actual = (
        dict(totals.group_by("decrement").agg(pl.sum(name)).rows()) for name in ("exposure", "actual")
    )
    others = sum(exposure[name] - actual[name] / 2 for name in ("termination", "retirement"))
    assert not telling([exposure["active_mortality"] - others])
    assert totals.filter(decrement="active_mortality", sex="M")["exposure"].is_null().all()


def test_a_report_cannot_read_the_members_rows(study):
    with pytest.raises(ValueError, match="experience_exposures"):
        RecordedStudy(Record(study.folder / "results"), study.done.event)[ExperienceExposures]
