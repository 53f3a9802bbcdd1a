"""What the report says of a projection follows from what was projected."""

import polars as pl
import pytest

from schemas.results.projection import ProjectionNotes
from tests.flows.projection.plans import SENSITIVITIES, amortizing, one_employer, projected
from warehouse.record import Record
from warehouse.report.exhibits.projections import outcomes, side_by_side
from warehouse.report.valuation import Valuation

TOML = "[assets]\n" + SENSITIVITIES + amortizing()


def text_of(folder, tables):
    record = Record(folder / "results")
    record.add_event(record.find("p"), tables)
    valuation = Valuation(record, record.find("p"))
    return [" ".join(exhibit.sentences) for draw in (outcomes, side_by_side) for exhibit in draw(valuation)]


@pytest.mark.parametrize(("returns", "same"), [("assumed", False), ("5%,5%", True)])
def test_policies_that_earn_different_returns_are_not_claimed_to_meet_the_same_markets(
    tmp_path, returns, same
):
    folder = one_employer(tmp_path, TOML)
    tables = projected(folder, years=2, returns=returns, compare=("assumptions.assumed_return=7%",))
    assert ("same markets" in " ".join(text_of(folder, tables))) == same


def test_a_long_term_return_is_not_called_the_assumed_one(tmp_path):
    folder = one_employer(tmp_path, "long_term_return = 0.08\n" + TOML)
    assert "earning the long-term return" in text_of(folder, projected(folder, years=1))[0]


def test_a_stored_projection_that_merged_rate_groups_is_warned_of(tmp_path):
    folder = one_employer(tmp_path, TOML)
    tables = projected(folder, years=1)
    assert "Do not rely" not in " ".join(text_of(folder, tables))
    note = "2 rate groups are merged into 1, by fund and class."
    tables[ProjectionNotes] = ProjectionNotes.conform(pl.DataFrame({"line": [1], "message": [note]}))
    assert [words.startswith("Do not rely") for words in text_of(folder, tables)] == [True, True]
