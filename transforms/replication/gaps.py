"""The gap in the contribution, by source.

The published figures take the place of ours one source at a time, and after each the year's own stages
set the layers and the contribution again. A source's gap is the contribution before it less that after it.
"""

from collections.abc import Iterator, Sequence

import polars as pl

from schemas.compared import CONTRIBUTIONS
from schemas.results.funding import FundedStatus
from schemas.results.layers import Layers
from schemas.results.liabilities import Liabilities
from schemas.results.replication import SOURCES
from schemas.results.working import FutureValues
from transforms.amortization import growth
from transforms.amortization import stage as amortization
from transforms.contributions import stages as contributions
from transforms.contributions.adc import on_base_payroll, with_costs
from transforms.contributions.terms import account_terms
from transforms.cost_method import stage as cost_method
from transforms.cost_method.present_values import future_values
from transforms.decimals import share
from transforms.funding.expected import with_columns_of
from transforms.funding.status import with_funding
from transforms.keys import ACCOUNT, attach, stack, totals
from transforms.replication.cells import MOVED, PAYROLLS, PRESENT_VALUES, VALUES, accounts, funding_cells
from transforms.replication.selections import WHOLE_PLAN, Selection
from transforms.replication.side_by_side import computed
from transforms.replication.substitution import in_dollars, in_proportion, substituted, usable
from transforms.stage import run_those_that_apply
from transforms.step import Step

col = pl.col
RERUN = (cost_method.STAGE, growth.STAGE, amortization.STAGE, contributions.REVENUE, contributions.RATES)
_PVFB, _ACCRUED = "present_value_of_benefits", "accrued_liability"
_OF_PAY = (*VALUES, "payroll", "member_contributions", *PRESENT_VALUES)
_DATA = {
    "members": ("members", (*_OF_PAY, "covered_payroll", "annual_benefits")),
    "payroll": ("covered_payroll", _OF_PAY),
    "pensions": ("annual_benefits", (_PVFB, _ACCRUED)),
}
"""Each source's figure, and those that are taken to move in proportion to it."""
_COSTS = {"normal_cost": "total_normal_cost_rate", "member_contributions": "member_rate"}
_ASSETS = {"market_value": "market_assets", "actuarial_value": "actuarial_assets"}
Scopes = set[str]
"""The rate groups, or the `WHOLE_PLAN`, for which a source was published."""


def _scopes(selections: Sequence[Selection]) -> Scopes:
    return {scope for one in selections for scope in one.rows["scope"]}


class _Substitution:
    """The valuation's cells, as the published figures take their place."""

    def __init__(self, step: Step, cells: pl.DataFrame, selections: Sequence[Selection]) -> None:
        self.step, self.ours, self.cells, self.selections = step, cells, cells, selections
        self.accounts = accounts(step)
        self.homes = self.accounts.filter("is_main").select(*ACCOUNT, weight=_ACCRUED)

    def sources(self) -> Iterator[tuple[str, Scopes]]:
        """Apply each source in turn."""
        for source, (figure, followers) in _DATA.items():
            before = self.cells
            if given := self._apply(figure, self._of(figure), adds=False):
                self.cells = in_proportion(before, self.cells, figure, followers)
            yield source, given
        yield "accrued_liability", self._accrued_liability()
        for figure, rate in _COSTS.items():
            yield figure, self._apply(figure, self._of(figure, rate))
        if self.step.policy.cost_method:
            given = {one for name in PRESENT_VALUES for one in self._apply(name, self._of(name), adds=False)}
            yield "present_values", given | self._apply(_PVFB, self._liabilities(_PVFB, _ACCRUED))
        yield "assets", {one for name in _ASSETS for one in self._apply(name, self._of(name))}
        yield "replacements", {WHOLE_PLAN} if self._without_replacements() else set()

    def _of(self, *figures: str) -> list[Selection]:
        return [one for one in self.selections if one.figure in figures]

    def _liabilities(self, figure: str, other: str) -> list[Selection]:
        """For those who are not active, the present value of benefits is the accrued liability."""
        inactive = (one for one in self._of(other) if "active" not in one.names.get("status", ["active"]))
        return [*inactive, *self._of(figure)]

    def _apply(self, figure: str, selections: Sequence[Selection], adds: bool = True) -> Scopes:
        if found := usable(self.cells, figure, selections):
            self.cells = substituted(self.cells, figure, found, self.homes if adds else None)
        return _scopes(found)

    def _accrued_liability(self) -> Scopes:
        """Future normal costs stay as they are."""
        self.cells = self.cells.with_columns(future=col(_PVFB) - col(_ACCRUED), had=col(_ACCRUED))
        given = self._apply(_ACCRUED, self._liabilities(_ACCRUED, _PVFB))
        future = pl.when(col("had").is_null()).then(0.0).otherwise("future")
        self.cells = self.cells.with_columns((col(_ACCRUED) + future).alias(_PVFB)).drop("future", "had")
        return given

    def _without_replacements(self) -> bool:
        """Charge published dollars as they stand, where our policy adds those of the year's new hires."""
        stated = [name for name in _COSTS if in_dollars(name) in self.cells.columns]
        trial = self.trial()
        status = trial.results[FundedStatus]
        rows = with_costs(trial, status, account_terms(trial, status)).with_columns(one=1.0)
        rows = with_columns_of(rows, self.accounts, pay_move="pay_move")
        rows = with_columns_of(self.cells, rows, charged=on_base_payroll("one") / col("pay_move"))
        self.cells = rows.with_columns(
            pl.when(in_dollars(name)).then(share(col(name), col("charged"))).otherwise(name).alias(name)
            for name in stated
        ).drop("charged")
        return any(self.cells[in_dollars(name)].any() for name in stated)

    def trial(self) -> Step:
        """The year with these cells as its liabilities and assets, before its later stages."""
        step, trial = self.step, self.step.trial()

        def changes(keys: Sequence[str], names: Sequence[str]) -> pl.DataFrame:
            new, old = (
                totals(cells, *keys, **{f"{when}_{name}": pl.sum(name) for name in names})
                for when, cells in (("new", self.cells), ("old", self.ours))
            )
            return attach(new, old, *keys)

        def added(name: str) -> pl.Expr:
            return (col(f"new_{name}") - col(f"old_{name}")).fill_null(0.0)

        def scaled(name: str) -> pl.Expr:
            return col(name) * share(col(f"new_{name}"), col(f"old_{name}")).fill_null(1.0)

        by_account = changes(ACCOUNT, (*VALUES, "member_contributions", *_ASSETS))
        by_group = changes(["rate_group"], (*PAYROLLS, *PRESENT_VALUES))
        rows = attach(attach(self.accounts, by_account, *ACCOUNT), by_group, "rate_group")
        liabilities = rows.with_columns(
            *(col(name) + added(name) for name in (_PVFB, _ACCRUED)),
            *(col(name) + added(name) / col(MOVED[name]) for name in _COSTS),
            *map(scaled, PAYROLLS),
        )
        trial.put(Liabilities, liabilities)
        status = attach(step.results[FundedStatus], by_account, *ACCOUNT).with_columns(
            col(_ACCRUED) + added(_ACCRUED), *(col(held) + added(name) for name, held in _ASSETS.items())
        )
        trial.put(FundedStatus, with_funding(status))
        if step.policy.cost_method:
            values = future_values(step, pl.Series([], dtype=pl.String))
            values = attach(attach(values, by_account, *ACCOUNT), by_group, "rate_group")
            future_costs = col("future_costs") + added(_PVFB) - added(_ACCRUED)
            trial.put(FutureValues, values.with_columns(future_costs, *map(scaled, PRESENT_VALUES)))
        return trial

    def with_published_payments(self, trial: Step) -> Scopes:
        """Set the trial's contribution again, on the published amortization payments."""
        name, ours = "amortization_payment", funding_cells(trial)
        if not (found := usable(ours, name, self._of(name))):
            return set()
        both = stack(substituted(ours, name, found, self.homes), ours.with_columns(-col(name)))
        more = totals(both.drop_nulls(name), *ACCOUNT, payment=pl.sum(name))
        trial.results[Layers] = stack(trial.results[Layers], more)
        contributions.RATES.run(trial)
        return _scopes(found)


def gaps(step: Step, cells: pl.DataFrame, selections: Sequence[Selection]) -> pl.DataFrame:
    """The rows of `replication_gaps`, for each published contribution that we have too."""
    wanted = [one for one in selections if one.figure in CONTRIBUTIONS]
    if not wanted or not (ours := computed(funding_cells(step), wanted))["reason"].has_nulls():
        return pl.DataFrame()
    substitution, lines, before = _Substitution(step, cells, selections), [], ours["computed"]

    def contributions_of(trial: Step) -> pl.Series:
        return computed(funding_cells(trial), wanted)["computed"]

    def rerun() -> Step:
        trial = substitution.trial()
        run_those_that_apply(RERUN, trial)
        return trial

    def line(source: str, given: Scopes, after: pl.Series) -> None:
        nonlocal before
        gap = pl.lit(before - after)
        is_given = col("scope").is_in([*given, WHOLE_PLAN]) | (WHOLE_PLAN in given) if given else False
        # Through shared revenue, one rate group's figures can move another's contribution.
        priced = pl.when(is_given | (gap.abs() > 1e-6)).then(gap)
        lines.append(ours.with_columns(source=pl.lit(source), gap=priced, contribution=after))
        before = after

    again = ours.with_columns(again=contributions_of(trial := rerun())).drop_nulls("computed")
    step.verify(
        "The later stages, run again, give the same contribution", again, col("again"), col("computed"), 1e-6
    )
    for source, given in substitution.sources():
        line(source, given, contributions_of(trial := rerun()) if given else before)
    given = substitution.with_published_payments(trial)
    line("amortization", given, contributions_of(trial) if given else before)
    line("other", {WHOLE_PLAN}, ours["published"])
    rows = pl.concat(lines).filter(
        col("contribution").is_not_null().all().over("row"), col("reason").is_null()
    )
    return rows.sort("row", maintain_order=True).with_columns(
        line=pl.int_range(1, pl.len() + 1).over("row"), part=col("source").replace_strict(SOURCES)
    )
