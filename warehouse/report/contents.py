"""What the Board report holds, and in what order."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

from warehouse.report import commentary, meeting, opening, presentation, published
from warehouse.report.basis import exhibits as basis
from warehouse.report.basis import rates
from warehouse.report.basis.glossary import glossary
from warehouse.report.document import Document, numbered, paragraphs
from warehouse.report.exhibit import Exhibit, Slider, statement
from warehouse.report.exhibits import (
    annuitants,
    annuity_history,
    backtest,
    balance_sheet,
    benefits,
    buildup,
    changes,
    contributions,
    cost_method,
    disclosures,
    dividends,
    estimates,
    expectations,
    expense,
    funding,
    gain_sources,
    holders,
    investments,
    last_study,
    layers,
    market_assets,
    markets,
    maturity,
    members,
    membership,
    open_group,
    participants,
    peers,
    projections,
    proposal,
    record,
    replication,
    rule,
    solvency,
)
from warehouse.report.forms import YEAR
from warehouse.report.valuation import Valuation

PARTS: dict[str, tuple[Callable[[Valuation], Iterable[Exhibit]], ...]] = {
    "Investments": (investments.returns, market_assets.reconciliation, investments.smoothing),
    "The assumed return": (
        peers.among_peers,
        expectations.forecasts,
        rule.tests,
        holders.factors,
        rule.cost,
        markets.outcomes,
        backtest.price,
        rule.history,
        backtest.rules,
        rule.following,
    ),
    "Members": (participants.participant_data, membership.reconciliation, members.by_age_and_service),
    "Funding": (
        funding.status,
        funding.liabilities,
        estimates.retirees_alone,
        estimates.since_the_estimate,
        benefits.by_benefit,
        maturity.falling_due,
        balance_sheet.balance_sheet,
        solvency.coverage,
        solvency.accumulated_benefits,
        funding.gain_and_loss,
        gain_sources.by_source,
        changes.before_and_after,
        layers.schedule,
        layers.payoff,
        open_group.funding_period,
        proposal.side_by_side,
        proposal.one_loss,
        funding.reserve,
        holders.accounts,
    ),
    "Employer contributions": (
        contributions.rates,
        cost_method.normal_cost,
        buildup.contribution,
        contributions.change,
        contributions.spread,
        contributions.revenue,
    ),
    "Annuity adjustments": (
        dividends.adjustment,
        dividends.sources,
        annuity_history.comparative,
        dividends.beside_prices,
        dividends.risk,
        annuitants.by_year_of_retirement,
        dividends.outlook,
        annuitants.projected,
        annuitants.ages,
    ),
    "Projections": (projections.outcomes, projections.side_by_side),
    "Disclosures": (
        disclosures.asop4,
        disclosures.gasb,
        expense.pension_expense,
        disclosures.studies,
        last_study.latest,
    ),
    "Replication": (replication.in_report,),
    "What the valuation rests on": (basis.assumptions, rates.rates, basis.how_valued, basis.provisions),
    "Data and record": (record.findings, published.left_over, record.provenance, glossary),
}


@dataclass(frozen=True)
class Report(Document):
    """A valuation's report."""

    meeting: Exhibit | None
    """The page that an estimate opens with."""
    slider: Slider | None
    commentary: dict[str, list[str]]
    """The actuary's paragraphs, by the title of their part or of the summary."""

    @property
    def certification(self) -> Exhibit:
        return presentation.certification(self.valuation)

    @property
    def is_draft(self) -> bool:
        return bool(presentation.why_draft(self.valuation))


def board_report(valuation: Valuation) -> Report:
    decisions, (years, lines) = opening.decisions(valuation), opening.key_figures(valuation)
    note = opening.key_note(valuation)
    figures = statement("Key figures, by valuation year", list(map(YEAR, years)), lines, note=note)
    summary, parts = Exhibit("Before the Board", paragraphs(decisions), figures), numbered(PARTS, valuation)
    words = commentary.by_part(valuation)
    present = {title: exhibits for title, exhibits in parts.items() if exhibits or title in words}
    tiles, slider = opening.tiles(years, lines), markets.slider(valuation)
    return Report(valuation, decisions, tiles, summary, present, meeting.page(valuation), slider, words)
