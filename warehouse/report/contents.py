"""What the Board report holds, and in what order."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from itertools import count

from warehouse.report import opening
from warehouse.report.exhibit import Exhibit, statement
from warehouse.report.exhibits import (
    contributions,
    disclosures,
    dividends,
    expectations,
    funding,
    investments,
    layers,
    projections,
    record,
    rule,
)
from warehouse.report.valuation import Valuation

PARTS: dict[str, tuple[Callable[[Valuation], Iterable[Exhibit]], ...]] = {
    "Investments": (investments.returns, investments.smoothing),
    "The assumed return": (
        expectations.peers,
        expectations.forecasts,
        rule.tests,
        rule.cost,
        rule.history,
        rule.following,
    ),
    "Funding": (
        funding.status,
        funding.liabilities,
        funding.gain_and_loss,
        layers.schedule,
        layers.payoff,
        funding.reserve,
    ),
    "Employer contributions": (
        contributions.rates,
        contributions.change,
        contributions.spread,
        contributions.revenue,
    ),
    "Annuity adjustments": (
        dividends.adjustment,
        dividends.sources,
        dividends.beside_prices,
        dividends.risk,
        dividends.outlook,
    ),
    "Projections": (projections.outcomes, projections.side_by_side),
    "Disclosures": (disclosures.asop4, disclosures.gasb, disclosures.studies),
    "Data and record": (record.findings, record.provenance),
}


@dataclass(frozen=True)
class Report:
    """`summary` is the first page as an exhibit. `parts` has the other exhibits, by their numbers."""

    valuation: Valuation
    decisions: list[opening.Decision]
    tiles: list[opening.Tile]
    summary: Exhibit
    parts: dict[str, dict[int, Exhibit]]

    @property
    def exhibits(self) -> dict[int, Exhibit]:
        return {number: exhibit for part in self.parts.values() for number, exhibit in part.items()}


def board_report(valuation: Valuation) -> Report:
    decisions, (years, lines) = opening.decisions(valuation), opening.key_figures(valuation)
    summary = Exhibit(
        "Before the Board",
        [" ".join(filter(None, [decision.headline, *decision.says])) for decision in decisions],
        [statement("Key figures, by valuation year", [str(year) for year in years], lines)],
    )
    numbers = count(1)
    parts = {
        title: {next(numbers): exhibit for declare in declared for exhibit in declare(valuation)}
        for title, declared in PARTS.items()
    }
    present = {title: exhibits for title, exhibits in parts.items() if exhibits}
    return Report(valuation, decisions, opening.tiles(years, lines), summary, present)
