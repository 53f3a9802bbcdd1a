"""One member's annuity factor, taken apart: each year's survival, payment and discount."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from transforms.liabilities.axes import ASSUMED_RATE
from transforms.liabilities.basis import SEXES, Basis
from transforms.liabilities.decrements import ratio
from transforms.liabilities.factors import Factors
from transforms.liabilities.forms import Annuity, Form, LumpSum
from transforms.liabilities.grids import Array
from transforms.liabilities.payments import age_of, survival, survivors


@dataclass(frozen=True)
class Stream:
    """The payments of `amount` a year, or of that sum, to one who is alive when the benefit starts.

    `years` has a row for each year from then: the life's `age` and probability of `dying`; any survivor's
    `survivor_age` and `survivor_dying`; the payments `in_full`, those `expected`, and their `value` at the
    start.
    """

    amount: float
    mortality: str
    """The tier's key for the life's table."""
    survivor_share: float
    """× the probability that there is a survivor."""
    years: pl.DataFrame


def months_late(form: Form) -> int:
    """From the whole age in whose year a benefit starts, until it does."""
    return 6 * form.mid_year + (form.months if isinstance(form, LumpSum) else 0)


def stream_of(
    basis: Basis, factors: Factors, payee: int, parts: Array, amount: float, reaching: float = 1.0
) -> Stream | None:
    """`parts` are those of `amount`. `reaching` is any probability of living to the start that the factors
    include. A lump sum has no years.
    """
    form, payees, rate = factors.form, factors.payees, factors.rates[ASSUMED_RATE]
    if isinstance(form, LumpSum):
        return None
    sizes = factors.sizes(np.array([payee]), parts[None, None])[0, 0]
    in_full, expected, value = factors.payments.of_one(payee, rate, sizes)
    count, late = len(np.trim_zeros(expected, "b")), months_late(form) / 12
    wait, columns = payees.wait[[payee]], {}
    lives = {
        "": (basis.mortality(form.life.status, form.life.sex), age_of(basis, form.life, payees)[[payee]])
    }
    share = 0.0
    if isinstance(form, Annuity):
        shares, sex, age = survivors(basis, form, payees)
        if share := float(shares[payee]):
            lives["survivor_"] = (basis.mortality("beneficiary", SEXES[sex[payee]]), age[[payee]])
    for whose, (table, age) in lives.items():
        (alive,) = survival(table.rates, age, wait, count, form.mid_year)
        columns[f"{whose}age"] = age + wait + late + np.arange(count)
        columns[f"{whose}dying"] = 1 - ratio(alive[1:], alive[:-1])
    columns |= {
        "in_full": in_full[:count],
        "expected": expected[:count] / reaching,
        "value": value[:count] * (1 + rate) ** late / reaching,
    }
    return Stream(amount, basis.table_for(form.life.status), share, pl.DataFrame(columns))
