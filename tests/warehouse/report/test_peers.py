"""Other systems' assumed returns over the years. The systems are made up."""

import pytest

from schemas.results.peers import PeerHistory
from tests.plans import plan_toml, record, write_plan
from tests.warehouse.report.plans import valuation_of
from warehouse.report.exhibits.peers import among_peers

RATES = {2021: (7, 7.5, 8), 2022: (7, 7.25, 7.5), 2023: (6.5, 7, 7.25), 2024: (6, 6.5, 7), 2026: (5, 5, 5)}
TOTALS = "year,rate_group,accrued_liability,normal_cost,member_contributions,payroll\n"


def test_the_history_reaches_back_before_the_first_year_and_counts_each_system_once(tmp_path):
    """2025 has no peers of its own, so it stores 2024's again. 2026 is still to come."""
    rows = [f"{year},S{number},{rate}%" for year, rates in RATES.items() for number, rate in enumerate(rates)]
    write_plan(
        tmp_path,
        plan_toml(year=2023),
        liabilities=TOTALS + "".join(f"{year},A,9e6,16e4,6e4,1e6\n" for year in (2023, 2024, 2025)),
        peers="\n".join(["year,peer,assumed_return", *rows]),
        valuation_history="year,assumed_return,source\n2021,7.5%,The last actuary",
    )
    record(tmp_path)
    history = valuation_of(tmp_path)[PeerHistory]
    assert history.select("peer_year", "systems").rows() == [(year, 3) for year in range(2021, 2025)]
    assert history["p75"].to_list() == pytest.approx([0.0775, 0.07375, 0.07125, 0.0675])
    assert history["share_lower"].to_list() == pytest.approx([1 / 3, None, 1 / 3, 2 / 3])
    _, years = among_peers(valuation_of(tmp_path))
    assert "The last actuary" in years.note
    assert years.sentences == [
        "Other systems' median assumed return was 6.50% in 2024, down from 7.50% in 2021.",
        "In 2024, this plan's 7.00% was above their 75th percentile of 6.75%.",
    ]
    first, years = among_peers(valuation_of(tmp_path, 2023))
    assert "Of 3 other systems in 2023" in first.sentences[0] and "7.00%" in first.sentences[1]
    assert "within the middle half" in years.sentences[1]
