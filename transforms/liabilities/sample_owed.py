"""The valuation of one member who has left, taken apart: each benefit that the census row is owed."""

from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from transforms.liabilities.axes import ASSUMED_RATE
from transforms.liabilities.basis import Basis
from transforms.liabilities.deferred import Starts
from transforms.liabilities.forms import Annuity, Form, LumpSum
from transforms.liabilities.grids import Array
from transforms.liabilities.payments import deferral
from transforms.liabilities.pensions import Owed
from transforms.liabilities.retirees import entitlements
from transforms.liabilities.sample_streams import Stream, months_late, stream_of
from transforms.liabilities.statuses import Status


@dataclass(frozen=True)
class Claim:
    """value = `share` × `reaching` × `amount` × `factor` × the discount from the age `start`.

    `reaching` is the probability of living to the start, for a deferred member's own benefits. What is paid
    on death before then has the probability of that death in its `share`.
    """

    benefit: str
    form: Form
    share: float
    reaching: float | None
    amount: float
    start: float
    factor: float
    stream: Stream | None


@dataclass(frozen=True)
class Entitlement:
    age: int
    claims: list[Claim]
    waiting: pl.DataFrame
    """The `age` and the probability of `dying` in each year before a deferred pension starts."""
    early_factor: float
    """What `deferred_age` leaves of the census's pension."""
    compared: tuple[float, float] | None
    """Under `refund.better_of`: the refund, and the value of what is given up for it."""


def entitlement(basis: Basis, status: Status, member: pl.DataFrame, rates: Array) -> Entitlement:
    """The member comes with a form, as from `with_forms`."""
    owed, _, elected = entitlements(basis, status, member, rates)
    age, refund = member["age"].item(), basis.tier.refund
    chosen = [one for one, share in zip(owed, elected, strict=True) if share.item()]
    claims = [claim for one in chosen if (claim := _claim(basis, one, age))]
    start, early, compared = age, 1.0, None
    if status == "deferred" and member["benefit"].item():
        starts = Starts(basis, member)
        start, early = starts.age.item(), starts.reduction.item()
        if refund and refund.better_of:
            *pension, cash = (one.values()[ASSUMED_RATE].item() for one in owed)
            compared = (cash, sum(pension))
    waiting = (
        {"age": np.arange(age, start), "dying": basis.mortality("active").rates[age, age:start]}
        if start > age
        else {}
    )
    return Entitlement(age, claims, pl.DataFrame(waiting), early, compared)


def _claim(basis: Basis, owed: Owed, age: int) -> Claim | None:
    if not (value := owed.values()[ASSUMED_RATE].item()):
        return None
    factors, payee, share = owed.factors, owed.payee.item(), float(np.ravel(owed.share)[0])
    form, payees, reaching = factors.form, factors.payees, None
    wait = int(payees.wait[payee])
    if wait and not isinstance(form, LumpSum) and form.life.status == "deferred":
        today = np.array([age])
        reaching = deferral(basis.mortality("active").rates, today, today, today + wait).item()
    # A pension of 0 may still have COLAs on its original amount.
    amount, years = float(owed.amount.item()) or 1.0, wait + months_late(form) / 12
    at_start = value * (1 + factors.rates[ASSUMED_RATE]) ** years / (share * (reaching or 1.0))
    parts = np.array([np.ravel(part)[0] for part in owed.parts]) / share
    stream = stream_of(basis, factors, payee, parts, amount, reaching or 1.0)
    if isinstance(form, Annuity) and payees.certain_years is not None:
        form = replace(form, certain_years=int(payees.certain_years[payee]))
    return Claim(owed.name, form, share, reaching, amount, age + years, at_start / amount, stream)
