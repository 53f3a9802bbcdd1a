"""When the census's benefits fall due."""

import polars as pl

from schemas.results.liabilities import LiabilitiesByStatus
from schemas.results.maturity import PlanPaymentShares
from schemas.results.summary import PlanBenefitPayments
from warehouse.derived.run import StoredRun, derives
from warehouse.derived.sums import share


@derives(PlanPaymentShares, needs=LiabilitiesByStatus)
def _payment_shares(run: StoredRun) -> pl.DataFrame:
    value = pl.col("present_value")
    return run[PlanBenefitPayments].with_columns(
        pl.col("benefits").cum_sum(), value.cum_sum(), share=share(value.cum_sum(), value.sum())
    )
