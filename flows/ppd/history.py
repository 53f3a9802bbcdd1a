"""Which of a plan's published years can be valued, and their figures as inputs."""

from collections.abc import Iterator
from dataclasses import dataclass

from flows.ppd.source import Row
from schemas.errors import Refusal
from schemas.findings import Finding

# Published statements are rounded and sometimes restated. Up to this share of assets, that is no error.
WITHIN = 0.001

_NEEDED = (
    *("assumed_return", "start", "end", "contributions", "benefits", "deductions", "additions"),
    *("accrued_liability", "actuarial_assets", "payroll"),
)
_OUTFLOWS = ("benefits", "deductions")
_RATES = {"assumed_return": (0.01, 0.15), "market_return": (-0.6, 0.6)}


@dataclass(frozen=True)
class History:
    """`rows` are unbroken sound years. `before` precedes them, and `left_out` explains the rest."""

    rows: list[Row]
    before: Row | None
    left_out: list[Finding]


def latest_history(rows: list[Row], through: int | None = None) -> History:
    """The last unbroken stretch of sound years. Nothing is filled in to bridge a gap."""
    years = {row.year: row for row in rows if through is None or row.year <= through}
    if not years:
        raise Refusal.of("import-ppd/year-too-early", "--through", value=str(through), year=rows[0].year)
    kept: list[Row] = []
    errors: list[Finding] = []
    for year, row in reversed(years.items()):
        before = years.get(year - 1)
        found = list(_faults(row, before))
        if not (found or kept) and repeats(row, before):  # The latest figures matter most.
            found = [row.error("import-ppd/repeated-liability", "accrued_liability")]
        errors += found
        if found and kept:
            break
        if not found:
            kept.insert(0, row)
            if year > min(years) and (gap := _gap(row, before)):
                errors.append(gap)
                break
    if not kept:
        raise Refusal(*errors)
    if kept[0].year - 1 == min(years) and "start" not in kept[0].format.columns:
        errors = [error for error in errors if error.row != years[min(years)].number]  # It opens the first.
    return History(kept, years.get(kept[0].year - 1), errors)


def _faults(row: Row, before: Row | None) -> Iterator[Finding]:
    unusable = [name for name in _NEEDED if name in row.format.columns and row.get(name) is None]
    unusable += [name for name, rate in normal_cost_rates(row).items() if rate is None]
    for name in unusable:
        if _is_text(row, name):
            yield row.error("import-ppd/not-a-number", name)
    if blank := [name for name in unusable if not _is_text(row, name)]:
        others = [row.format.columns[name] for name in blank[1:]]
        yield row.error("import-ppd/missing-figure", blank[0], others=others)
    if not unusable:
        yield from list(_sign_errors(row)) or _consistency_errors(row, before)


def _is_text(row: Row, name: str) -> bool:
    return row.get(name) is None and bool(row.cells.get(name, "").strip("0."))


def _sign_errors(row: Row) -> Iterator[Finding]:
    for name in (name for name in _NEEDED if name in row.format.columns and name != "additions"):
        if name in _OUTFLOWS and row[name] > 0:
            yield row.error("import-ppd/positive-payment", name)
        elif name not in _OUTFLOWS and row[name] < 0:
            yield row.error("import-ppd/negative-figure", name)
        elif name in ("start", "end", "accrued_liability") and not row[name]:
            yield row.error("import-ppd/zero-figure", name)
    if plausible(row, "assumed_return") is None:
        yield row.error("import-ppd/not-an-assumed-return", "assumed_return")
    for name, rate in normal_cost_rates(row).items():
        if not 0 <= (rate or 0.0) <= 1:
            yield row.error("import-ppd/not-a-share-of-pay", name)
    if _is_text(row, "adjustment"):
        yield row.error("import-ppd/not-a-number", "adjustment")


def _consistency_errors(row: Row, before: Row | None) -> Iterator[Finding]:
    slack = WITHIN * row["end"]
    if "start" in row.format.columns:
        rolled = row["start"] + row["additions"] + row["deductions"] + row["adjustment"]
        if abs(rolled - row["end"]) > slack:
            yield row.error("import-ppd/assets-do-not-roll-forward", "end", rolled=rolled)
        if row["deductions"] - row["benefits"] > slack:
            yield row.error(
                "import-ppd/benefits-exceed-deductions", "benefits", deductions=-row["deductions"]
            )
    elif not (before and before["end"] > 0):
        yield row.error("import-ppd/no-opening-value", "end")
        return
    opening = start(row, before)
    paid_in, benefits, expenses = flows(row, opening)
    net = paid_in - benefits - expenses
    low, high = _RATES["market_return"]
    if not low * (opening + net / 2) < row["end"] - opening - net < high * (opening + net / 2):
        yield row.error("import-ppd/implausible-return", "end", opening=opening)


def _gap(row: Row, before: Row | None) -> Finding | None:
    """Why a sound year cannot follow the one before it."""
    if before is None:
        return row.error("import-ppd/missing-year", "year")
    if before.get("end") is None:
        return None  # That year has an error of its own.
    jump = start(row, before) - before["end"]
    # A restated opening value is sometimes undone again in the year's adjustment.
    if min(abs(jump), abs(jump + row["adjustment"])) <= WITHIN * row["end"]:
        return None
    return row.error(
        "import-ppd/opening-differs-from-close", "start", share=jump / row["end"], close=before["end"]
    )


def repeats(row: Row, before: Row | None) -> bool:
    """Whether the liability is carried over, as from a plan that is valued every second year."""
    return before is not None and row["accrued_liability"] == before["accrued_liability"]


def start(row: Row, before: Row | None) -> float:
    """The year's own opening value, where the file gives one."""
    return row["start"] or (before["end"] if before else 0.0)


def transfer(row: Row, opening: float) -> float:
    """What came in apart from contributions and income: the adjustment, and any restatement of `opening`."""
    return row["adjustment"] + (row["start"] or opening) - opening


def flows(row: Row, opening: float) -> tuple[float, float, float]:
    """Contributions, benefits and expenses. A transfer in counts as the first, and one out as the second."""
    benefits = -row["benefits"] - min(row["refunds"], 0.0)
    deductions = -row["deductions"] or benefits
    benefits, moved = min(benefits, deductions), transfer(row, opening)
    return row["contributions"] + max(moved, 0.0), benefits - min(moved, 0.0), deductions - benefits


def normal_cost_rates(row: Row) -> dict[str, float | None]:
    """The total and the members' part. One that is missing follows from the other and the employer's."""
    total, members, employer = map(row.get, ("normal_cost_rate", "member_rate", "employer_rate"))
    if employer is not None and total is None and members is not None:
        total = round(members + employer, 12)
    elif employer is not None and members is None and total is not None:
        members = round(total - employer, 12)
    return {"normal_cost_rate": total, "member_rate": members}


def plausible(row: Row | None, name: str) -> float | None:
    """A return, unless it is missing or beyond belief."""
    rate, (low, high) = row.get(name) if row else None, _RATES[name]
    return rate if rate is not None and low <= rate <= high else None
