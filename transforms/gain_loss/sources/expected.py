"""What last year's valuation expected of each of its members, valued a year on."""

from dataclasses import dataclass
from functools import partial

import numpy as np
import polars as pl

from schemas.inputs.census import IN_PAYMENT, MEMBERS, Census
from schemas.policy import Policy
from schemas.policy.valuation import ValuationMethod
from schemas.results.liabilities import MemberLiabilities
from schemas.table import SOURCE
from transforms.gain_loss.changes import earlier_bases, for_todays_census
from transforms.liabilities import coming_year
from transforms.liabilities.axes import Measures
from transforms.liabilities.basis import Bases, Basis, bases_of
from transforms.liabilities.by_row import by_row, liability_by_row
from transforms.liabilities.decrements import DECREMENTS
from transforms.liabilities.grids import Array
from transforms.liabilities.members import combined
from transforms.liabilities.statuses import Status
from transforms.liabilities.valuation import bases_for
from transforms.step import Step

col = pl.col
_ROLLED = ("salary", "benefit", "contribution_balance", "cash_balance", "drop_balance")
_SAMPLE = 1_000
_FIGURES = (
    *(f"{figure}_{name}" for name in DECREMENTS for figure in ("probability", "cost")),
    *("paid_on_death", "refund", "if_alive", "years_to_start", "takes_refund"),
)


@dataclass(frozen=True)
class LastBasis:
    """Last year's provisions, assumptions and methods: as they stood `then`, and at this year's date, `now`.

    They value whole members. Where service is combined, `whole` gives each row its member's figures.
    """

    then: Bases
    now: Bases
    rate: float
    valuation: ValuationMethod

    @classmethod
    def of(cls, step: Step, prior: Step) -> "LastBasis":
        old, new = prior.policy, step.policy
        assert old.valuation
        then = _uncombined(old)
        tiers = {name: for_todays_census(tier, new.tiers.get(name, tier)) for name, tier in old.tiers.items()}
        now = then.model_copy(update={"tiers": tiers})
        bases = bases_of(then, prior.inputs, prior.year), bases_of(now, prior.inputs, step.year)
        return cls(*bases, step.rate_before().item(), old.valuation)

    @property
    def today(self) -> Basis:
        """Any tier's, for the dates and the timing that all of them share."""
        return next(iter(self.now.values()))

    def whole(self, census: pl.DataFrame) -> pl.DataFrame:
        census = combined(census) if self.valuation.combine_service else census
        census = census.drop("member_id", "rate_group", "employer_id", "fund", *SOURCE)
        return census if "past_share" in census else census.with_columns(past_share=1.0, future_share=1.0)


def _uncombined(policy: Policy) -> Policy:
    assert policy.valuation
    valuation = policy.valuation.model_copy(update={"combine_service": False})
    return policy.model_copy(update={"valuation": valuation})


def expected_year(
    basis: LastBasis, before: pl.DataFrame, died: pl.Series
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Last year's rows as they would be had all stayed; and each one's figures of `coming_year`.

    The cost of a death after leaving service is worked out only for the rows in `died`.
    """

    def living(then: Basis, status: Status, members: pl.DataFrame, rates: Array) -> Measures:
        return coming_year.of_those_who_live(then, status, members, rates, basis.now[then.name, then.sex])

    of_rows = partial(by_row, bases=basis.then, rate=basis.rate, of_actives=coming_year.of_actives)
    found = of_rows(before, of_others=living)
    dead = died.filter(before["status"].gather(died) != "active").unique().sort().to_numpy()
    for name, values in of_rows(before[dead], of_others=coming_year.of_those_who_die).items():
        found[name][dead] = values
    rolled = {name: pl.Series(found.pop(name), nan_to_null=True) for name in _ROLLED if name in found}
    figures = pl.DataFrame(
        {name: np.nan_to_num(found.pop(name, np.zeros(before.height))) for name in _FIGURES}
    )
    return _a_year_on(before, rolled), figures


def _a_year_on(before: pl.DataFrame, rolled: dict[str, pl.Series]) -> pl.DataFrame:
    """A blank stays blank, so that a balance that was estimated from pay still is."""
    active, service = col("status") == "active", col("service")
    amounts = {
        name: pl.when(col(name).is_not_null()).then(pl.coalesce(pl.lit(values), name))
        for name, values in rolled.items()
    }
    raised = (amounts.get("benefit", col("benefit")) / col("benefit")).fill_nan(1.0)
    counts_down = col("status").is_in(IN_PAYMENT) & col("start_date").is_null()
    return before.with_columns(
        col("service", "eligibility_service") + active,
        col("pop_up_benefit") * raised,
        col("benefit_without_cola") * pl.when(col("status") == "deferred").then(raised).otherwise(1.0),
        (col("certain_years") - counts_down).clip(0),
        past_share=pl.when(active & (col("past_share") != col("future_share")))
        .then((col("past_share") * service + col("future_share")) / (service + 1))
        .otherwise("past_share"),
        **amounts,
    )


def corrections(basis: LastBasis, before: pl.DataFrame, stored: pl.Series) -> pl.Series:
    """For one member of each row that is not active: what today's code adds to the `stored` liability.

    An earlier release may have valued last year. A sample shows whether all the rows need valuing again.
    """
    rows, found = (before["status"] != "active").arg_true().to_numpy(), np.zeros(before.height)

    def difference(some: Array) -> Array:
        return np.asarray(liability_by_row(before[some], basis.then, basis.rate) - stored.to_numpy()[some])

    if (np.abs(difference(rows[:: 1 + len(rows) // _SAMPLE])) > 0.005).any():
        found[rows] = difference(rows)
    return pl.Series(found)


def actual_liabilities(step: Step, prior: Step, basis: LastBasis, after: pl.DataFrame) -> pl.Series:
    """For one member of each of this year's rows: the accrued liability before any of the year's changes."""
    policy, tables = earlier_bases(step, prior)["benefit_change"]
    if (policy.model_dump(), tables, basis.rate) == (step.policy.model_dump(), step.inputs, step.rate_after):
        return step.results[MemberLiabilities].select(col("accrued_liability") / MEMBERS).to_series()
    bases = bases_for(step, step.inputs[Census], (policy, tables))
    return after["past_share"] * pl.Series(liability_by_row(step.inputs[Census], bases, basis.rate))
