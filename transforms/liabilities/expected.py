"""What the assumptions expect of the coming year."""

import numpy as np
import polars as pl

from schemas.inputs.census import Census
from transforms.liabilities.actives import in_cells
from transforms.liabilities.basis import bases_of
from transforms.liabilities.careers import DECREMENTS, careers_of
from transforms.liabilities.members import in_parts
from transforms.liabilities.pensioners import starting_age
from transforms.step import Step


def decrement_chances(step: Step) -> pl.DataFrame:
    """The census, plus each row's chance of `retirement`, `termination`, `disability` and `death`.

    Those who are not active can only die.
    """
    census = step.inputs[Census]
    chances = np.zeros((len(DECREMENTS), census.height))
    for basis, status, members in in_parts(
        census, bases_of(step.policy, step.inputs, step.year), step.valuation_date
    ):
        rows, age = members["row"].to_numpy(), members["age"].to_numpy()
        if status != "active":
            dying = basis.deaths(status).rates[age, age]
            if status == "deferred":
                waiting = starting_age(basis, status, members) > age
                dying = np.where(waiting, basis.deaths("active").rates[age, age], dying)
            chances[DECREMENTS.index("death"), rows] = dying
            continue
        service = members["service"].to_numpy()
        for some, cell, firsts in in_cells(basis, age, service):
            careers = careers_of(basis, age[some[firsts]], service[some[firsts]])
            for index, name in enumerate(DECREMENTS):
                chances[index, rows[some]] = getattr(careers, name)[cell, careers.now[cell]]
    return census.hstack(pl.DataFrame(dict(zip(DECREMENTS, chances, strict=True))))
