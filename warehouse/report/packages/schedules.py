"""The ten-year schedules of required supplementary information."""

from collections.abc import Callable, Iterator

from schemas.results.gasb import NONEMPLOYER
from warehouse.report.exhibit import Exhibit, Grid, Line, statement
from warehouse.report.forms import DOLLARS, FINE_RATE, RATE, RATIO, YEAR, Form, listed
from warehouse.report.gasb_lines import LIABILITY, POSITION, Figures, added, over, signed_line, times
from warehouse.report.packages.shares import YEARS, Share

_ACROSS = 5
_Lines = list[tuple[str, Form, Callable[[Figures], float | None], bool]]


def schedules(share: Share) -> Exhibit:
    years = share.group_years
    says = [f"The schedules have {len(years)} of the {YEARS} years, and grow as more are measured."] * (
        len(years) < YEARS
    )
    says += _breaks(years)
    of_pool = " of the whole pool" * (not share.is_whole)
    own = {} if share.is_whole else _own_years(share)
    grids = [*_across("Your proportionate share", own, _of_share())]
    grids += _across("Your contributions", own, _of_own_contributions())
    grids += _across(f"Changes in the net pension liability{of_pool}", years, _of_changes())
    grids += _across(f"Contributions{of_pool}", years, _of_contributions())
    grids += _across(
        "Investment returns",
        years,
        [("Money-weighted return", RATE, _column("money_weighted_return"), False)],
    )
    notes = [
        "A blank figure is not in the record: a first year has no changes, and an actuarially determined "
        "contribution (ADC) needs the earlier valuation that set it.",
        "A money-weighted return needs the year's monthly flows.",
    ]
    if own and share.own["employer_id"] != NONEMPLOYER:
        notes.append(
            "Your required contribution needs that valuation too, and your payroll from a census or as you "
            "reported it. It leaves out any agreed payment for your own liability."
        )
    if forecast := [YEAR(year) for year, row in years.items() if row["payroll_is_expected"]]:
        notes.append(
            f"For {listed(forecast)}, any payroll that was not reported is the valuation's forecast, and the "
            "contributions due on it rest on that forecast."
        )
    return Exhibit("Ten-year schedules", says, grids, " ".join(notes))


def _breaks(years: dict[int, Figures]) -> list[str]:
    """Years that do not open where the one before closed."""
    opened = {year: row["opening_liability"] for year, row in years.items()}
    closed = {year + 1: row["total_pension_liability"] for year, row in years.items()}
    gaps = {year: added(opened[year], times(closed.get(year), -1)) for year in years}
    return [
        f"{YEAR(year)} opens with a total liability of {DOLLARS(opened[year])}, not the "
        f"{DOLLARS(closed[year])} that the year before closed with. Earlier years are not restated for a "
        "merger or a new measurement."
        for year, gap in gaps.items()
        if abs(gap or 0.0) >= 1
    ]


def _across(title: str, years: dict[int, Figures], lines: _Lines) -> Iterator[Grid]:
    """The latest year first, and as many to a table as fit across a page."""
    latest = sorted(years, reverse=True)
    for start in range(0, len(latest), _ACROSS):
        some = latest[start : start + _ACROSS]
        rows = (
            Line(label, form, [figure(years[year]) for year in some], strong)
            for label, form, figure, strong in lines
        )
        yield statement(title + ", continued" * (start > 0), [YEAR(year) for year in some], rows)


def _column(name: str, sign: int = 1) -> Callable[[Figures], float | None]:
    return lambda row: signed_line(row, name, sign)


def _ratio(part: str, whole: str) -> Callable[[Figures], float | None]:
    return lambda row: over(row[part], row[whole])


def _of_changes() -> _Lines:
    def side(lines: dict[str, tuple[str, int]], closing: str, name: str) -> _Lines:
        changes: _Lines = [(label, DOLLARS, _column(*line), False) for label, line in lines.items()]

        def opening(row: Figures) -> float | None:
            return added(row[closing], *(signed_line(row, column, -sign) for column, sign in lines.values()))

        return [
            (f"{name}, a year earlier", DOLLARS, opening, False),
            *changes,
            (name, DOLLARS, _column(closing), True),
        ]

    return [
        *side(LIABILITY, "total_pension_liability", "Total pension liability"),
        *side(POSITION, "fiduciary_net_position", "Fiduciary net position"),
        ("Net pension liability", DOLLARS, _column("net_pension_liability"), True),
        (
            "Net position over total liability",
            RATIO,
            _ratio("fiduciary_net_position", "total_pension_liability"),
            False,
        ),
        *_on_payroll(),
    ]


def _on_payroll() -> _Lines:
    return [
        ("Covered payroll", DOLLARS, _column("covered_payroll"), False),
        ("Net liability over payroll", RATIO, _ratio("net_pension_liability", "covered_payroll"), False),
    ]


def _of_contributions() -> _Lines:
    def paid(row: Figures) -> float | None:
        return added(row["employer_contributions"], row["nonemployer_contributions"] or 0.0)

    return [
        ("Actuarially determined contribution", DOLLARS, _column("adc"), False),
        ("Paid by employers, and for them", DOLLARS, paid, False),
        (
            "Deficiency, or excess if negative",
            DOLLARS,
            lambda row: added(row["adc"], times(paid(row), -1)),
            True,
        ),
        ("Covered payroll", DOLLARS, _column("covered_payroll"), False),
        ("Paid, over payroll", RATE, lambda row: over(paid(row), row["covered_payroll"]), False),
    ]


def _own_years(share: Share) -> dict[int, Figures]:
    funded = _ratio("fiduciary_net_position", "total_pension_liability")
    return {
        year: row
        | {
            "funded": funded(share.group_years[year]),
            "adc": times(share.group_years[year]["adc"], row["proportion"]),
        }
        for year, row in share.own_years.items()
    }


def _of_share() -> _Lines:
    return [
        ("Proportion", FINE_RATE, _column("proportion"), False),
        ("Share of the net pension liability", DOLLARS, _column("net_pension_liability"), True),
        ("A non-employer's share for you", DOLLARS, lambda row: row["nonemployer_liability"] or None, False),
        *_on_payroll(),
        ("The pool's net position over its total liability", RATIO, _column("funded"), False),
        ("Share of the actuarially determined contribution", DOLLARS, _column("adc"), False),
    ]


def _of_own_contributions() -> _Lines:
    def paid(row: Figures) -> float | None:
        return added(row["contributions"], -(row["for_own_liability"] or 0.0))

    def deficiency(row: Figures) -> float | None:
        return added(row["required_contribution"], times(paid(row), -1), -(row["nonemployer_paid"] or 0.0))

    return [
        ("Required contribution", DOLLARS, _column("required_contribution"), False),
        ("Contributions paid", DOLLARS, paid, False),
        ("Paid for you by a non-employer", DOLLARS, lambda row: row["nonemployer_paid"] or None, False),
        ("Deficiency, or excess if negative", DOLLARS, deficiency, True),
        ("Covered payroll", DOLLARS, _column("covered_payroll"), False),
        ("Your payments, over payroll", RATE, lambda row: over(paid(row), row["covered_payroll"]), False),
        (
            "Paid separately, for your own liability",
            DOLLARS,
            lambda row: (row["contributions"] and row["for_own_liability"]) or None,
            False,
        ),
    ]
