"""The two published layouts, read into one set of names and units."""

import re
from collections import defaultdict
from dataclasses import dataclass
from decimal import Decimal
from difflib import get_close_matches
from pathlib import Path

from schemas.errors import Fault, Refusal
from schemas.names import folded
from schemas.reading import read_text

_NUMBER = re.compile(r"([-+]?)\$?((?:\d+|[1-9]\d{0,2}(?:,\d{3})+)(?:\.\d*)?|\.\d+)([eE][-+]?\d{1,2})?(%?)")
_BLANKS = {"na", "n/a", "null", "."}
_DOLLARS = {
    *("start", "end", "contributions", "benefits", "refunds", "deductions", "additions", "adjustment"),
    *("accrued_liability", "actuarial_assets", "payroll"),
}


@dataclass(frozen=True)
class Format:
    """A publisher's column for each of our names. A file must have those in `required`."""

    publisher: str
    unit: int
    zero_is_blank: bool
    required: dict[str, str]
    optional: dict[str, str]

    @property
    def columns(self) -> dict[str, str]:
        return self.required | self.optional


PPD = Format(
    "the Public Plans Database, of the Center for Retirement Research at Boston College",
    unit=1000,
    zero_is_blank=False,
    required={
        "id": "ppd_id",
        "name": "PlanName",
        "year": "fy",
        "assumed_return": "InvestmentReturnAssumption_GASB",
        "start": "BegMktAssets_net",
        "end": "MktAssets_net",
        "contributions": "contrib_tot",
        "benefits": "expense_TotBenefits",
        "deductions": "expense_net",
        "additions": "income_net",
        "accrued_liability": "ActLiabilities_GASB",
        "actuarial_assets": "ActAssets_GASB",
        "payroll": "payroll",
        "normal_cost_rate": "NormCostRate_tot",
        "member_rate": "NormCostRate_EE",
    },
    optional={
        "state": "StateAbbrev",
        "year_end": "fye",
        "adjustment": "adjustment_MktAssets",
        "refunds": "expense_refunds",
        "market_return": "InvestmentReturn_1yr",
        "employer_rate": "NormCostRate_ER",
        "payroll_growth": "PayrollGrowthAssumption",
        "inflation": "InflationAssumption_GASB",
        "smoothing_years": "AssetSmoothingPeriod_GASB",
        "corridor_top": "UpperCorridor",
        "period": "UAALAmortPeriod_GASB",
        "level_percent": "FundingMethCode1_GASB",
        "period_kind": "FundingMethCode2_GASB",
    },
)
REASON = Format(
    "Reason Foundation's data on state pension plans",
    unit=1,
    zero_is_blank=True,
    required={
        "name": "plan_name",
        "year": "year",
        "assumed_return": "arr",
        "end": "mva",
        "contributions": "total_contribution",
        "benefits": "total_benefit_payments",
        "accrued_liability": "aal",
        "payroll": "payroll",
        "normal_cost_rate": "total_nc_pct",
        "member_rate": "ee_nc_pct",
    },
    optional={
        "state": "state",
        "market_return": "return_1yr",
        "employer_rate": "er_nc_pct",
        "payroll_growth": "payroll_growth_assumption",
    },
)


@dataclass(frozen=True)
class Row:
    """One plan's year: its cells, by our names."""

    place: str
    number: int
    format: Format
    cells: dict[str, str]

    @property
    def year(self) -> int:
        return int(float(self.cells["year"]))

    def get(self, name: str) -> float | None:
        """A figure, in dollars or as a fraction. None if it is blank or is not one number."""
        text = re.sub(r"^\((.*)\)$|^(.+)-$", r"-\1\2", self.cells.get(name, "").replace("−", "-"))
        if not (found := _NUMBER.fullmatch(text)):
            return None
        sign, digits, power, percent = found.groups("")
        value = Decimal(sign + digits.replace(",", "") + power) / (100 if percent else 1)
        if not value and self.format.zero_is_blank:
            return None
        return float(value * (self.format.unit if name in _DOLLARS else 1))

    def __getitem__(self, name: str) -> float:
        """The same, with 0 for a figure that is not there."""
        return self.get(name) or 0.0

    def fault(self, name: str, cause: str, remedy: str = "Correct it from the plan's own reports.") -> Fault:
        column, value = self.format.columns[name], self.cells.get(name)
        return Fault(self.place, f"in {self.year} {cause}", remedy, self.number, column, value)


@dataclass(frozen=True)
class Source:
    """Each plan's rows in order of year, by its id or, where the file has none, its name."""

    place: str
    format: Format
    plans: dict[str, list[Row]]

    def find(self, wanted: str) -> str:
        """The plan with this id or name, or the only one whose name has these words."""
        names = {key: rows[-1].cells.get("name", key) for key, rows in self.plans.items()}
        asked = " ".join(wanted.casefold().split())
        found = [key for key, name in names.items() if asked in (key.casefold(), name.casefold())]
        if not found and not asked.isdecimal():
            found = [key for key, name in names.items() if all(w in name.casefold() for w in asked.split())]
        if len(found) == 1:
            return found[0]
        close = get_close_matches(wanted, names.values(), 3, 0.4)
        near = found or [key for key, name in names.items() if name in close] or list(names)[:3]
        listed = "; ".join(key if key == names[key] else f"{key} ({names[key]})" for key in near[:8])
        cause = f"{len(found)} plans in {self.place} match" if found else f"{self.place} has no such plan"
        raise Refusal(Fault("--plan", cause, f"Give an id or a name, such as: {listed}.", value=wanted))


def read_source(path: Path, peers_only: bool = False) -> Source:
    place = str(path)
    if not path.is_file():
        raise Refusal(Fault(place, "there is no such file", "Name the database's CSV or Excel file."))
    frame = read_text(path, place, [*PPD.columns.values(), *REASON.columns.values()])
    format = max((PPD, REASON), key=lambda one: len(set(one.columns.values()) & set(frame.columns)))
    # Some headers of the two differ only in case and spacing.
    spelling = {folded(header): header for header in format.columns.values()}
    frame = frame.rename(lambda header: spelling.get(folded(header), header))
    needed = ("id", "name", "year", "assumed_return") if peers_only else format.required
    missing = [own for name, own in format.required.items() if name in needed and own not in frame.columns]
    if missing:
        cause = f"as {format.publisher}, it lacks {', '.join(missing)}"
        raise Refusal(Fault(place, cause, "Download it again with those columns."))
    columns = {name: own for name, own in format.columns.items() if own in frame.columns}
    plans: dict[str, dict[int, Row]] = defaultdict(dict)
    faults = []
    for number, *values in frame.select("source_row", *columns.values()).iter_rows():
        cells = {name: text for name, text in zip(columns, values, strict=True) if text}
        row = Row(place, number, format, {n: t for n, t in cells.items() if t.casefold() not in _BLANKS})
        key = row.cells.get("id" if "id" in columns else "name", "").removesuffix(".0")
        if not key or not re.fullmatch(r"(19|20|21)\d\d(\.0)?", row.cells.get("year", "")):
            faults.append(
                Fault(place, "the row does not name a plan and a year", "Correct or delete it.", number)
            )
        elif (other := plans[key].setdefault(row.year, row)) is not row:
            faults.append(row.fault("year", f"the plan also has row {other.number}", "Delete one of them."))
    if faults or not plans:
        raise Refusal(*faults or [Fault(place, "the file has no rows", "Download it again.")])
    return Source(place, format, {key: [rows[year] for year in sorted(rows)] for key, rows in plans.items()})
