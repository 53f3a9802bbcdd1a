"""A census with counts gives what it would give with each row repeated, in every table that is published.

No table is listed, so one that is added later is held to this too.
"""

import random

import polars as pl
import pytest
from polars.testing import assert_frame_equal

from schemas.inputs.census import MEMBERS
from schemas.results.checks import IdentityChecks, Messages
from schemas.results.intake import ExpectationSuites, FileAccounts
from schemas.results.projection import ProjectionNotes, Projections
from tests.flows.projection.plans import projected
from tests.plans import record
from tests.schemas.keys.outcomes import write
from tests.schemas.keys.plans import ANNUITY_FUND, GENEROUS, LAYERED, RETURNS
from tests.seeds import seeds
from warehouse.derived.run import StoredRun, derived_tables
from warehouse.layout import Layout
from warehouse.public import for_the_public
from warehouse.record import Record
from warehouse.views import RUN_LABELS

OF_THE_FILES = (FileAccounts, Messages, IdentityChecks, Projections, ProjectionNotes, ExpectationSuites)
"""These describe rows, rounding errors and the run itself. The last is JSON, in which 40 and 40.0 differ."""
SETTINGS = (
    LAYERED,
    "assumptions.payroll_growth = 0.03",
    "assets = {}",
    "asop4.low_default_risk_rate = 0.04",
    "gasb = { municipal_rate = 0.04 }",
    "projection = { geometric_return = 0.06, volatility = 0.1 }",
    "studies.experience = { last = 2022, every = 5, data_years = 5 }",
    "census.carry_forward = ['C']",
    "amendments = [{ from_year = 2026, tiers.one.tables.termination = 0.05, tiers.one.vesting_years = 8 }]",
)
PROVISIONS = (
    ('funding.cost_method = "aggregate"', 'funding.cost_method = "frozen_entry_age"', ""),
    ('tiers.one.cola.kind = "simple"', "tiers.one.cola.base = 12000", ""),
    ("tiers.one.member_rate = [{ pay_up_to = 40000, rate = 0.04 }, { rate = 0.07 }]", ""),
    ("tiers.one.refund.better_of = true", "valuation.round_service = true", ""),
)
AGES = {
    "active": (28, 60),
    "deferred": (35, 55),
    "retired": (62, 85),
    "disabled": (45, 70),
    "beneficiary": (60, 90),
}


def first_year(draw):
    rows = []
    for employer in "ABCD":
        for status in ("active",) * 4 + tuple(AGES):
            age = draw.randint(*AGES[status])
            row = {"member_id": f"m{len(rows)}", "employer_id": employer, "status": status, "tier": "one"}
            row |= {"sex": draw.choice("MF"), "birth_date": f"{2025 - age}-03-15"}
            if status == "active":
                row |= {"service": draw.randint(0, age - 25) + 0.5, "salary": draw.randint(30_000, 99_000)}
            else:
                row |= {"benefit": draw.randint(9000, 30_000), "original_benefit": 8000}
            rows.append(row | {"count": draw.randint(1, 3 if employer == "D" else 12)})
    return rows


def next_year(draw, rows):
    """Groups shrink and grow, some members retire or transfer, and C sends no extract."""
    for row in (row for row in rows if row["employer_id"] != "C"):
        moving, fate = draw.randint(0, row["count"]), draw.choice(["stay", "leave", "join", "move", "move"])
        if row["status"] == "active":
            row = row | {
                "service": row["service"] + 1,
                "salary": row["salary"] * draw.choice([1.03, 1.03, 1.7]),
            }
        stay = row["count"] + {"stay": 0, "join": moving}.get(fate, -moving)
        # A group transfers whole, since the screens for small cells take rows of one id for the same people.
        transfers = fate == "stay" and row["employer_id"] == "A"
        yield row | {"count": stay} | ({"employer_id": "B"} if transfers else {})
        if fate == "move" and row["status"] == "active":
            retired = {"status": "retired", "service": None, "salary": None}
            retired |= {"benefit": 15_000, "original_benefit": 15_000}
            yield row | retired | {"count": moving, "first": stay}


def repeated(row):
    numbers = range(row.get("first", 0), row.get("first", 0) + row["count"])
    return [row | {"member_id": f"{row['member_id']}#{number}", "count": None} for number in numbers]


def in_fractions(row):
    return [
        row | {"member_id": f"{row['member_id']}#{number}", "count": row["count"] * share}
        for number, share in enumerate((0.1, 0.27, 0.63))
    ]


def everything(folder, plan, censuses, rows_for):
    """Each table of both years, of a projection and of the export, by name."""
    extracts = {
        f"census_{year}": pl.DataFrame(
            [one for row in rows if row["count"] for one in rows_for(row)], infer_schema_length=None
        )
        .drop("first", strict=False)
        .write_csv()
        for year, rows in censuses.items()
    }
    record(write(folder, plan.having(**extracts)), warehouse=True)
    stored, found = Record(folder / "results"), {}
    for year in censuses:
        [run] = stored.runs("p", year)
        tables = StoredRun(stored, run)
        found |= {(model, year): tables[model] for model in (*stored.results(run), *derived_tables())}
    projection = projected(folder, years=3, paths=2)
    found |= {(model, "projected"): projection[model] for model in projection}
    # A row's position depends on how the members were split into rows.
    found = {key: rows.drop("row_before", "row_after", strict=False) for key, rows in found.items()}
    named = {
        f"{model.spec().name} {when}": rows
        for (model, when), rows in found.items()
        if model not in OF_THE_FILES
    }
    exported = for_the_public(Layout(folder / "results"), fewest=5).tables
    labels = set(RUN_LABELS) - {"year"}
    return named | {f"exported {name}": rows.drop(labels, strict=False) for name, rows in exported.items()}


def as_one_row(rows, like):
    """Members' rows under the id of the row that they were made from.

    A figure may be the row's total or each member's own, so it is added up or averaged, whichever is `like`.
    """
    rows = rows.with_columns(MEMBERS) if "count" in rows.columns else rows
    keys = [name for name, dtype in rows.schema.items() if not dtype.is_float()]
    groups = rows.with_columns(pl.col("member_id").str.split("#").list.first()).group_by(keys)
    means = groups.mean()
    own = [name for name in rows.drop(keys).columns if means[name].sum() == pytest.approx(like[name].sum())]
    return groups.agg(pl.col(own).mean(), pl.exclude(*keys, *own).sum())[rows.columns]


def assert_same(ours, expected):
    assert ours.keys() == expected.keys()
    found = []
    for name, rows in ours.items():
        exact = [
            column for column, dtype in rows.schema.items() if not (dtype.is_float() or dtype.is_nested())
        ]
        other = as_one_row(expected[name], rows) if "member_id" in rows.columns else expected[name]
        try:
            both = (one.sort(exact, maintain_order=True) if exact else one for one in (rows, other))
            assert_frame_equal(*both, rel_tol=1e-8, abs_tol=1e-5)
        except AssertionError as error:
            found.append(f"{name}: {error}")
    assert not found, "\n".join(found)


@pytest.mark.slow
@pytest.mark.parametrize("seed", seeds(2))
def test_whole_counts_are_repeated_rows_and_fractions_add_up(seed, tmp_path):
    draw = random.Random(seed)
    censuses = {2025: first_year(draw)}
    censuses[2026] = list(next_year(draw, censuses[2025]))
    plan = GENEROUS.having(
        *SETTINGS,
        *(draw.choice(choices) for choices in PROVISIONS),
        employers="employer_id,rate_group\nA,pool\nB,pool\nC,pool\nD,pool",
        returns=f"{RETURNS}2025,25000000,1500000,1700000,0,0.09\n2026,,1500000,1800000,0,0.02",
    )
    if seed % 2:
        plan = plan.having(ANNUITY_FUND, reserves="year,fund,fund_balance\n2025,main,2e7\n2026,main,2e7")
    counted = everything(tmp_path / "counted", plan, censuses, lambda row: [row])
    filled = {name for name, rows in counted.items() if rows.height}
    assert filled >= {
        *(
            f"{name} 2026"
            for name in ("gain_loss", "gasb_expense", "decrement_experience", "carried_forward")
        ),
        *("member_reconciliation 2026", "projection_paths projected", "exported liabilities_by_status"),
    }
    assert set(counted["exported liabilities_by_status"]["withheld"]) == {True, False}
    assert_same(counted, everything(tmp_path / "repeated", plan, censuses, repeated))
    assert_same(counted, everything(tmp_path / "fractions", plan, censuses, in_fractions))
