"""However a table is laid out, it gives the same rows or an error that names a setting. Never other rows."""

import re
from datetime import date, timedelta
from decimal import Decimal
from random import Random

import pytest

from schemas.errors import Refusal, reject
from schemas.inputs.assets import Returns
from schemas.inputs.census import Census
from schemas.inputs.liabilities import LiabilityTotals
from schemas.inputs.survey import Cmam
from schemas.policy.file import PlanFile
from schemas.policy.intake import FileFormat
from schemas.sources.census import read_census
from schemas.sources.formats.sources import Source
from schemas.sources.tables import read_source
from schemas.table import Tables
from tests.flows.intake.plans import PLAN
from tests.schemas.sources.layouts import DATES, Layout, laid_out
from tests.seeds import seeds

POLICY = PlanFile.parse(PLAN).first
SETTING = re.compile(rf"\b[Ss]et(ting)? ({'|'.join(FileFormat.model_fields)})\b")


def members(random):
    for number in range(8):
        is_active = number < 4
        yield {
            "member_id": f"{number + 1:04}",
            "employer_id": "E1",
            "status": "active" if is_active else "retired",
            "tier": "one",
            "sex": random.choice("MF"),
            "birth_date": date(1965 if is_active else 1942, 1, 1) + timedelta(random.randrange(7000)),
            "service": Decimal(random.randrange(4, 80)) / 4 if is_active else None,
            "salary": Decimal(312 * random.randrange(100, 400)) if is_active else None,
            "benefit": None if is_active else Decimal(12 * random.randrange(1000, 5000)),
        }


def census(random, layout):
    if random.random() < 0.4:
        layout.heads |= {"member_id": "Member #", "sex": "Gender", "birth_date": "DOB", "benefit": "Pension"}
    if random.random() < 0.3:
        layout.add_column(random, "Name", ["Quimby, Zelda"])
    form = random.choice([None, None, *DATES])
    layout.change("birth_date", DATES[form])
    layout.settings |= {"dates": form}
    layout.done.append(f"dates {form}")
    if random.random() < 0.25:
        layout.restate(random, ["salary", "benefit"], "thousands", "dollars")
    else:
        for name, unit in (("benefit", "monthly"), ("salary", "biweekly"), ("service", "months")):
            if random.random() < 0.35:
                layout.restate(random, [name], unit, "units")
    return ["salary", "benefit"], "employer_id"


def years(random):
    for year in range(2020, 2024):
        amounts = {
            name: Decimal(random.randrange(2_000_000, 9_000_000)) for name in ("contributions", "benefits")
        }
        rate = Decimal(random.choice([-1, 1]) * random.randrange(30, 95)) / 10_000
        yield {"year": year, "market_return": rate, **amounts}


def returns(random, layout):
    if random.random() < 0.6:
        layout.restate(
            random, ["contributions", "benefits"], random.choice(["thousands", "millions"]), "dollars"
        )
    if random.random() < 0.6:
        layout.restate(random, ["market_return"], random.choice(["percent", "basis_points"]), "rates")
    return ["contributions", "benefits"], "year"


def groups(random):
    for group in ("Police", "Fire", "General", "Transit"):
        amounts = {"accrued_liability": 10**8, "normal_cost": 10**6, "payroll": 10**7}
        yield {"year": 2024, "rate_group": group} | {
            name: Decimal(random.randrange(size, 3 * size)) for name, size in amounts.items()
        }


def liabilities(random, layout):
    amounts = ["accrued_liability", "normal_cost", "payroll"]
    if random.random() < 0.6:
        layout.restate(random, amounts, random.choice(["thousands", "millions"]), "dollars")
    return amounts, "rate_group"


def forecasts(random):
    for firm in ("Alder", "Birch", "Cedar", "Dogwood"):
        yield {
            "year": 2024,
            "firm": firm,
            "horizon": 10,
            "geometric_return": Decimal(random.randrange(50, 80)) / 1000,
        }


def survey(random, layout):
    for label in random.sample(["Median", "High", "Low", "Survey average", "75th percentile"], 2):
        layout.rows.append(layout.rows[0] | {"firm": label})
    if random.random() < 0.5:
        layout.restate(random, ["geometric_return"], "percent", "rates")
    return [], "firm"


TABLES = {
    "census": (Census, members, census),
    "returns": (Returns, years, returns),
    "liabilities": (LiabilityTotals, groups, liabilities),
    "cmam": (Cmam, forecasts, survey),
}


def read(path, model, settings):
    source = Source(path, "file", FileFormat(**settings), "inputs.x")
    if model is not Census:
        return read_source(source, model)[0]
    reading, _ = read_census([source], 2024, POLICY, Tables())
    reject(error for error, _ in reading.errors())
    return reading.rows


@pytest.mark.parametrize("table", TABLES)
@pytest.mark.parametrize(
    "seed", [0, 1, *(pytest.param(seed, marks=pytest.mark.slow) for seed in seeds(6)[2:])]
)
def test_a_layout_never_gives_another_number(tmp_path, table, seed):
    model, make, restyle = TABLES[table]
    random = Random(f"{table} {seed}")
    clean = list(make(random))
    names = list(clean[0])
    expected = [
        tuple(float(cell) if isinstance(cell, Decimal) else cell for cell in row.values()) for row in clean
    ]
    layout = Layout(names[:], [dict(row) for row in clean], is_book=random.random() < 0.6)
    path = tmp_path / "file"
    path.write_bytes(laid_out(random, layout, *restyle(random, layout)))
    whole = {} if layout.settings is None else layout.settings
    # With every setting, with none, and with each one forgotten in turn.
    tries = [whole, {}, *({key: whole[key] for key in whole if key != gone} for gone in whole if whole[gone])]
    for settings in tries:
        try:
            rows = read(path, model, settings).select(names).rows()
        except Refusal as refusal:
            assert settings is not layout.settings, f"{layout.done}: {refusal}"
            assert SETTING.search(str(refusal)), f"{layout.done} with {settings}: {refusal}"
        else:
            assert rows == expected, f"{layout.done} with {settings}"
