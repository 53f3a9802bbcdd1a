"""The coming year's pay, where an extract gives last year's."""

import numpy as np
import polars as pl

from transforms.liabilities.basis import bases_of
from transforms.liabilities.career import between_rows
from transforms.liabilities.dates import years_since
from transforms.step import Step


def raised_pay(members: pl.DataFrame, step: Step) -> pl.DataFrame:
    """salary = prior_salary × (1 + increase).

    The increase is `[census] pay_increase`, or else the tier's `salary_growth` a year ago.
    """
    is_last_years = members["prior_salary"].is_not_null()
    if not is_last_years.any():
        return members
    raises = np.full(members.height, step.policy.census.pay_increase or 0.0)
    if step.policy.census.pay_increase is None:
        keys = members.with_row_index("row").filter(is_last_years)
        keys = keys.with_columns(
            age=years_since("birth_date", step.policy.plan.coming_year_start(step.year)) - 1,
            service=(pl.coalesce("eligibility_service", "service") - 1).clip(0),
        )
        for (tier, sex), basis in bases_of(step.policy, step.inputs, step.year).items():
            if (growth := basis.tier.tables.salary_growth) and (
                alike := keys.filter(tier=tier, sex=sex)
            ).height:
                age, service = alike["age"].to_numpy(), alike["service"].to_numpy()
                raises[alike["row"].to_numpy()] = between_rows(basis, growth, age, service)
    return members.with_columns(salary=(pl.col("prior_salary") * (1 + raises)).fill_null(pl.col("salary")))
