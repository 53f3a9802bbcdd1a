"""The two published layouts, read into one set of names and units."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from decimal import Decimal
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from schemas.errors import Refusal, reject
from schemas.findings import Finding
from schemas.formats import counted
from schemas.names import folded
from schemas.sources.cells import read_text
from schemas.sources.formats import sources

_NUMBER = re.compile(r"([-+]?)\$?((?:\d+|[1-9]\d{0,2}(?:,\d{3})+)(?:\.\d*)?|\.\d+)([eE][-+]?\d{1,2})?(%?)")
_BLANKS = {"na", "n/a", "null", "."}
_DOLLARS = {
    *("start", "end", "contributions", "benefits", "refunds", "deductions", "additions", "adjustment"),
    *("accrued_liability", "actuarial_assets", "payroll"),
}
_LABELS = {"id", "name", "state", "year", "year_end", "group", "tier"}
_NORMAL_COST = ("normal_cost_rate", "member_rate", "employer_rate")
_WITHOUT = {
    "refunds": "any refunds count as expenses",
    "adjustment": "a year with a transfer does not roll forward",
    "market_return": "returns are worked out from the dollars",
}
_LIMITS = sources.Limits(bytes=100_000_000, unpacked=500_000_000, rows=100_000, cells=30_000_000)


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
    },
    optional={
        "normal_cost_rate": "NormCostRate_tot",
        "member_rate": "NormCostRate_EE",
        "group": "EEGroupID",
        "tier": "TierID",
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
    },
    optional={
        "normal_cost_rate": "total_nc_pct",
        "member_rate": "ee_nc_pct",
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

    def error(self, code: str, name: str, /, **parameters: Any) -> Finding:
        """An error in this row's figure `name`."""
        column, value = self.format.columns[name], self.cells.get(name)
        return Finding.of(
            code, self.place, row=self.number, column=column, value=value, year=self.year, **parameters
        )


@dataclass(frozen=True)
class Source:
    """Each plan's rows in order of year, by its id or, where the file has none, its name."""

    place: str
    format: Format
    plans: dict[str, list[Row]]
    unplaced: list[tuple[str, Finding]]
    """The rows with figures but no sure plan and year, each with its plan if it names one."""
    blank: list[int]
    parts: list[int]
    """The rows for one tier or group of a plan."""
    absent: list[str]
    """The optional columns that the file lacks, by our names."""
    names: dict[str, str]

    def rows(self, key: str) -> list[Row]:
        """A plan's own rows. Only a row that may be its own can stop its import."""
        reject(error for plan, error in self.unplaced if plan == key)
        if not self.plans[key]:
            raise Refusal.of("import-ppd/no-figures-for-plan", "--plan", value=key, file=self.place)
        return self.plans[key]

    def passed_over(self, peers_only: bool = False) -> Iterator[str]:
        """What of the file is not used, and what it lacks."""
        kinds = {
            "with no year and no figures": self.blank,
            "for one tier or group of a plan": self.parts,
            "of other plans, with no year of their own": [error.row or 0 for _, error in self.unplaced],
        }
        for why, rows in kinds.items():
            if rows:
                some = ", ".join(map(str, sorted(rows)[:3])) + ", ..." * (len(rows) > 3)
                yield f"Left out: {counted(len(rows), 'row')} {why} ({some})."
        for name in () if peers_only else self.absent:
            if name in _WITHOUT:
                yield f"The file has no {self.format.columns[name]}, so {_WITHOUT[name]}."

    def find(self, wanted: str) -> str:
        """The plan with this id or name, or the only one whose name has these words."""
        names, asked = self.names, " ".join(wanted.casefold().split())
        found = [key for key, name in names.items() if asked in (key.casefold(), name.casefold())]
        if not found and not asked.isdecimal():
            found = [key for key, name in names.items() if all(w in name.casefold() for w in asked.split())]
        if len(found) == 1:
            return found[0]
        close = get_close_matches(wanted, names.values(), 3, 0.4)
        near = found or [key for key, name in names.items() if name in close] or list(names)[:3]
        plans = [key if key == names[key] else f"{key} ({names[key]})" for key in near[:8]]
        raise Refusal.of(
            "import-ppd/plan-not-identified",
            "--plan",
            value=wanted,
            matches=len(found),
            file=self.place,
            plans=plans,
        )


def read_source(path: Path, peers_only: bool = False) -> Source:
    place = str(path)
    if not path.is_file():
        raise Refusal.of("import-ppd/no-such-file", place)
    frame = read_text(_file(path), [*PPD.columns.values(), *REASON.columns.values()])
    format = max((PPD, REASON), key=lambda one: len(set(one.columns.values()) & set(frame.columns)))
    # Some headers of the two differ only in case and spacing.
    spelling = {folded(header): header for header in format.columns.values()}
    frame = frame.rename(lambda header: spelling.get(folded(header), header))
    needed = ("id", "name", "year", "assumed_return") if peers_only else format.required
    missing = [
        heading
        for name, heading in format.required.items()
        if name in needed and heading not in frame.columns
    ]
    rates = [format.columns[name] for name in _NORMAL_COST]
    if not peers_only and sum(heading in frame.columns for heading in rates) < 2:
        missing.append(f"two of {', '.join(rates)}")
    if missing:
        raise Refusal.of("import-ppd/missing-columns", place, publisher=format.publisher, missing=missing)
    columns = {name: heading for name, heading in format.columns.items() if heading in frame.columns}
    rows = []
    for number, *values in frame.select("source_row", *columns.values()).iter_rows():
        cells = {name: text for name, text in zip(columns, values, strict=True) if text}
        rows.append(
            Row(place, number, format, {n: t for n, t in cells.items() if t.casefold() not in _BLANKS})
        )
    source = _by_plan(place, format, rows, [name for name in format.optional if name not in columns])
    if not any(source.plans.values()):
        errors = [error for _, error in source.unplaced]
        raise Refusal(*errors or [Finding.of("import-ppd/empty-file", place)])
    return source


def _file(path: Path) -> sources.Source:
    """The download's notes hold stray bytes that no encoding has. No figure depends on them."""
    file = sources.Source(path, str(path), limits=_LIMITS)
    content = file.content()
    if sources.kind_of(content) == "text" and b"\0" not in content[:200]:
        try:
            content.decode()
        except UnicodeDecodeError:
            content = content.translate(None, b"\x81\x8d\x8f\x90\x9d")
    return replace(file, held=content)


def _by_plan(place: str, format: Format, rows: list[Row], absent: list[str]) -> Source:
    label = "id" if "id" in format.columns else "name"
    keys = [row.cells.get(label, "").removesuffix(".0") for row in rows]
    names = {
        key: row.cells["name"] for key, row in zip(keys, rows, strict=True) if key and "name" in row.cells
    }
    by_name = {name: key for key, name in names.items()}
    plans: dict[str, dict[int, Row]] = {key: {} for key in keys if key}
    unplaced, blank, parts, twice = [], [], [], set()
    for key, row in zip(keys, rows, strict=True):
        dated = key and re.fullmatch(r"(19|20|21)\d\d(\.0)?", row.cells.get("year", ""))
        if row["group"] or row["tier"]:
            parts.append(row.number)
        elif not dated and row.cells.keys() <= _LABELS:
            blank.append(row.number)
        elif not dated:
            error = Finding.of("import-ppd/row-without-plan-or-year", place, row=row.number)
            unplaced.append((key or by_name.get(row.cells.get("name", ""), ""), error))
        elif (other := plans[key].setdefault(row.year, row)) is not row:
            unplaced.append((key, row.error("import-ppd/repeated-year", "year", other_row=other.number)))
            if other.get("assumed_return") != row.get("assumed_return"):
                twice.add((key, row.year))
    for key, year in sorted(twice):  # Neither is sure enough for a peer.
        first = plans[key].pop(year)
        unplaced.append((key, first.error("import-ppd/conflicting-rows", "year")))
    ordered = {key: [years[year] for year in sorted(years)] for key, years in plans.items()}
    named = {key: names.get(key, key) for key in plans}
    return Source(place, format, ordered, unplaced, blank, parts, absent, named)
