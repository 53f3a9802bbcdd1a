"""What the assumptions expect of the coming year."""

import numpy as np
import polars as pl

from schemas.inputs.census import Census
from transforms.liabilities.actives import in_blocks
from transforms.liabilities.basis import bases_of
from transforms.liabilities.career import Actives, Career
from transforms.liabilities.decrements import DECREMENTS, Decrements
from transforms.liabilities.deferred import starting_age
from transforms.liabilities.members import in_parts
from transforms.step import Step


def decrement_probabilities(step: Step) -> pl.DataFrame:
    """The census, plus each row's probability of `retirement`, `termination`, `disability` and `death`.

    Retirement includes entry into a DROP, and the last two include duty. All but actives can only die.
    """
    census = step.inputs[Census]
    probabilities = {name: np.zeros(census.height) for name in DECREMENTS}
    for basis, status, members in in_parts(census, bases_of(step.policy, step.inputs, step.year)):
        rows, age = members["row"].to_numpy(), members["age"].to_numpy()
        if status != "active":
            dying = basis.mortality(status).rates[age, age]
            if status == "deferred":
                waiting = starting_age(basis, status, members) > age
                dying = np.where(waiting, basis.mortality("active").rates[age, age], dying)
            probabilities["death"][rows] = dying
            continue
        actives = Actives.of(members)
        for some in in_blocks(actives):
            career = Career(basis, actives[some])
            for name, yearly in Decrements(career).leaving.items():
                probabilities[name][rows[some]] = career.in_year(yearly, career.coming_year)
    return census.hstack(pl.DataFrame(probabilities))
