"""A plan folder, and what can be done with it. Slow libraries are imported where they are first needed."""

from __future__ import annotations

import os
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pensionflow import _results
from pensionflow._results import (
    CheckResult,
    CompareResult,
    DecemberResult,
    ExperienceResult,
    PreviewResult,
    ProjectionResult,
    RunResult,
    StaleWarning,
)
from schemas.errors import Refusal, collecting, reject
from warehouse.layout import Layout

if TYPE_CHECKING:
    import polars as pl

    from warehouse.record import Record


def open(plan: str | os.PathLike[str], *, warehouse: str | os.PathLike[str] | None = None) -> Plan:
    """Open a plan folder. `warehouse` is its results folder, if that is not `results` inside it.

    A results folder can also be opened on its own, for `sql`.

    >>> plan = pensionflow.open("myplan")
    >>> plan.warehouse.name
    'results'
    """
    path = Path(plan)
    layout = Layout.of_plan(path, None if warehouse is None else Path(warehouse))
    if not (path / "plan.toml").is_file() and not layout.exists():
        raise Refusal.of("plan/no-plan-file", str(path / "plan.toml"))
    return Plan(path.absolute(), layout.root.absolute())


class Plan:
    """A plan folder (`path`) and its results folder (`warehouse`). Make one with `open`.

    Each method reads the files as they then stand, prints nothing, and raises `Refusal` if it cannot act.
    """

    def __init__(self, path: Path, warehouse: Path) -> None:
        self.path, self.warehouse = path, warehouse

    def __repr__(self) -> str:
        return f"<Plan {str(self.path)!r}>"

    def check(
        self,
        year: int | None = None,
        *,
        again: bool = False,
        questions: str | os.PathLike[str] | None = None,
        strict: bool = True,
    ) -> CheckResult:
        """Find all that would stop `run`. Nothing is recorded.

        `questions` is a folder in which to write each employer's questions. With `strict=False`, errors are
        returned in place of being raised.

        >>> pensionflow.open("myplan").check().years
        (2025,)
        >>> fault = pensionflow.open("myplan").check(2026, strict=False).faults[0]
        >>> fault.place, fault.cause
        ('inputs/returns.csv', 'there is no row for 2026')
        """
        from flows.check.plan import check_plan
        from flows.experience.checking import study_findings
        from flows.intake.questions import write_questions
        from flows.plan.folder import PlanFolder
        from flows.year_end.valuation import shared_group

        files = PlanFolder(self.path)
        checked = check_plan(files, self._record(), year, again)
        if not checked.faults:
            checked.notices += study_findings(files, self._record(), year)
        written: list[Path] = []
        if questions is not None:
            folder, shared = Path(questions), None
            if (
                folder.resolve() == (self.path / "questions").resolve()
            ):  # Any other keeps its own permissions.
                with collecting([]):
                    shared = files.plan.id, shared_group(files)
            log = checked.read_log if checked.has_many_files else None
            written = write_questions(folder, checked.questions, checked.faults, checked.names, shared, log)
        if strict:
            reject(checked.faults)
        return _results.of_check(checked, written)

    def run(self, year: int | None = None, *, again: bool = False) -> RunResult:
        """Value each year up to `year` that is not up to date, and publish the results.

        `again` also revalues each year that was computed before a correction.

        >>> plan = pensionflow.open("myplan")
        >>> [(new.year, new.version, new.basis) for new in plan.run().recorded]
        [(2025, 1, 'estimate')]
        >>> plan.run().recorded
        ()
        """
        from flows.launch import run_year_end

        return _results.of_run(self._record(), run_year_end(self.path, self.warehouse, year, again))

    def december(self, year: int | None = None) -> DecemberResult:
        """Compare the newest market value with the latest version's, and re-run if that is called for.

        >>> check = pensionflow.open("valued").december()
        >>> check.rerun, check.market_change
        (False, 0.0)
        """
        from flows.launch import run_december

        return _results.of_december(self._record(), run_december(self.path, self.warehouse, year))

    def preview(
        self,
        settings: Mapping[str, Any] | None = None,
        *,
        market_return: float | str | Sequence[float | str] = (),
        year: int | None = None,
        from_year: int | None = None,
    ) -> PreviewResult:
        """Value `year` as if plan.toml had these dotted keys, from `from_year` on. Nothing is recorded.

        `assumed_return` is taken as the Board's decision. Here a fund of 1,000 expects 70 and earns 120:

        >>> preview = pensionflow.open("myplan").preview({"assets.years": 2})
        >>> [round(side["assets"]["actuarial_value"].item()) for side in (preview.base, preview.what_if)]
        [1080, 1095]

        `market_return` ends the year at another return. With several, each has one of `what_ifs`.

        >>> preview = pensionflow.open("myplan").preview(market_return=[0.02, "17%"])
        >>> [round(one["assets"]["actuarial_value"].item()) for one in preview.what_ifs]
        [1060, 1090]

        With no change there is no what-if, and `base` is the plan as it stands on today's files.

        >>> round(pensionflow.open("myplan").preview().base["assets"]["actuarial_value"].item())
        1080
        """
        from flows.plan.folder import PlanFolder
        from flows.preview.what_if import preview
        from schemas.policy.assignments import read_returns

        given = [market_return] if isinstance(market_return, str | int | float) else market_return
        returns = [each for text in given for each in read_returns(str(text), "--market-return")]
        found = preview(PlanFolder(self.path), self._record(), settings or {}, year, from_year, returns)
        return _results.of_preview(found)

    def compare(
        self,
        settings: Mapping[str, Any] | None = None,
        *,
        year: int | None = None,
        out: str | os.PathLike[str] | None = None,
    ) -> CompareResult:
        """Set the plan beside `published_figures` and `test_lives`. Nothing is recorded.

        `settings` are dotted keys, as for `preview`. `out` is an .xlsx file for the working paper.

        >>> figures = pensionflow.open("takeover").compare().figures
        >>> figures.select("figure", "published", "computed", "within_tolerance").rows()
        [('accrued_liability', 1250.0, 1200.0, False)]
        """
        from flows.plan.folder import PlanFolder
        from flows.replication.comparison import compare
        from flows.replication.working_paper import write_working_paper
        from warehouse.report.files import make_folder

        paper, record = None if out is None else Path(out), self._record()
        if paper and (paper.suffix.lower() != ".xlsx" or paper.is_dir()):
            raise Refusal.of("command/not-a-workbook-name", "--out", value=str(paper))
        found = compare(PlanFolder(self.path), record, settings or {}, year)
        if paper:
            make_folder(record, paper.parent)
        return _results.of_comparison(found, write_working_paper(paper, found) if paper else ())

    def project(
        self,
        years: int = 30,
        *,
        paths: int | None = None,
        seed: int | None = None,
        returns: str | Sequence[float] | None = None,
        compare: str | Sequence[str] = (),
        groups: str | Sequence[str] = (),
        all_groups: bool = False,
        year: int | None = None,
        dask: str | None = None,
    ) -> ProjectionResult:
        """Project a recorded valuation over many markets, and record the projection.

        The arguments are those of the `project` command. `returns` may be a list of fractions.

        >>> found = pensionflow.open("valued").project(2, returns=[-0.25, 0.1], compare="assets.years=3")
        >>> found.tables["projections"]["policy"].to_list()
        ['current', 'assets.years=3']
        """
        from flows.launch import run_projection
        from flows.projection.request import Request
        from flows.reporting import version_warnings

        market = returns if returns is None or isinstance(returns, str) else ",".join(map(str, returns))
        request = Request(years, paths, seed, market, _several(compare), _several(groups), all_groups, year)
        base, tables, report = run_projection(self.path, self.warehouse, request, dask)
        record = self._record()
        # The page in the results folder is that of the last year.
        shown = report if base == record.find(base.plan_id) else None
        return _results.of_projection(
            base, tables, version_warnings.of_runs(record, [base], self.path), shown
        )

    def study_experience(
        self,
        settings: Mapping[str, Any] | None = None,
        *,
        year: int | None = None,
        from_year: int | None = None,
        to_year: int | None = None,
        exclude_years: Sequence[int] = (),
        exclude_employers: str | Sequence[str] = (),
        exclude_rate_groups: str | Sequence[str] = (),
        exclude_tiers: str | Sequence[str] = (),
        out: str | os.PathLike[str] | None = None,
    ) -> ExperienceResult:
        """Set the censuses' experience against the assumptions, propose changes, and record the study.

        `settings` are dotted keys of `[experience]`. The other arguments are those of `study experience`.
        Here 15 of 100 members left in a year, where the plan assumes 10%:

        >>> study = pensionflow.open("studied").study_experience({"confidence": 0.9})
        >>> rows = study.tables["experience_summary"].filter(decrement="termination", weight="count")
        >>> rows.select("actual", "expected").rows()
        [(15.0, 10.0)]
        >>> study.amendment.name
        'amendment.toml'
        """
        from flows.experience.request import Request
        from flows.launch import run_study
        from flows.reporting import version_warnings

        employers, rate_groups, tiers = map(_several, (exclude_employers, exclude_rate_groups, exclude_tiers))
        request = Request(
            year,
            from_year,
            to_year,
            tuple(exclude_years),
            employers,
            rate_groups,
            tiers,
            dict(settings or {}),
        )
        study = run_study(self.path, self.warehouse, request, None if out is None else Path(out))
        return _results.of_study(study, version_warnings.of_runs(self._record(), [study.base], self.path))

    def sql(self, query: str, *, members: bool = False) -> pl.DataFrame:
        """Answer one read-only query of the warehouse. Figures that are stale come with a `StaleWarning`.

        `members` also opens members' rows, such as `census`, to one who may read the run folders.

        >>> pensionflow.open("valued").sql("select year, market_value from assets").rows()
        [(2025, 1120.0)]
        """
        from flows.reporting.version_warnings import of_query
        from warehouse.members import named_in
        from warehouse.query import as_frame

        layout = Layout(self.warehouse)
        frame = as_frame(layout, query, named_in(self._record(), query) if members else None)
        for message in _results.worded(of_query(layout, self.path)):
            warnings.warn(message, StaleWarning, stacklevel=2)
        return frame

    def _record(self) -> Record:
        from warehouse.record import Record

        return Record(self.warehouse)


def _several(given: str | Sequence[str]) -> tuple[str, ...]:
    return (given,) if isinstance(given, str) else tuple(given)
