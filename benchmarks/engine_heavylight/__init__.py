"""The benchmark plan in heavylight: a projection of every member, year by year, vectorised with NumPy.

It is given every ordinary advantage: present values come from tables of annuity factors, retirees skip the
career, members go in chunks of like age that fit the cache, and a career stops when its last member has left.
It takes nothing from the engine but the tables of rates.
"""

# ruff: noqa: ANN001, ANN002, ANN201, ANN202  (t is a year, and every result an array of members)

import numpy as np
import polars as pl

from benchmarks.engine_heavylight.models import MONTHS, Assumptions, Career, Pensions, between_rows
from schemas.inputs.census import Census
from transforms.liabilities.axes import FLOWS, MEASURES
from transforms.liabilities.basis import bases_of
from transforms.liabilities.payments import YEARS

CHUNK = 16_000


def value(step):
    """Each measure as [census row], and each flow as [rate group, year], as the engine gives them."""
    born = pl.col("birth_date").dt  # The plan is valued on 31 December.
    began = pl.col("start_date").dt  # The first payment on or after each anniversary has the new COLA.
    is_late_in_year = (born.month() > 7) | ((born.month() == 7) & (born.day() > 1))
    census = step.inputs[Census].select(
        "tier",
        "status",
        "service",
        "salary",
        "benefit",
        "original_benefit",
        row=pl.int_range(pl.len()),
        group=pl.col("rate_group")
        .cast(pl.Enum(step.inputs[Census]["rate_group"].unique().sort()))
        .to_physical(),
        age=(step.year + 1 - born.year() - is_late_in_year).cast(pl.Int64),
        cola_month=(began.month() - 1 + (began.day() > 1)).fill_null(12).cast(pl.Int64),
        female=(pl.col("sex") == "F").cast(pl.Int64),
    )
    members = np.zeros((len(MEASURES), census.height))
    flows = np.zeros((len(FLOWS), YEARS, census["group"].max() + 1))
    bases = bases_of(step.policy, step.inputs, step.year)
    tiers = {name: Assumptions(bases, name, step.rate_after) for name in step.policy.tiers}
    for (tier, status), part in census.sort("age").partition_by("tier", "status", as_dict=True).items():
        for chunk in part.drop("tier", "status").iter_slices(CHUNK):
            arrays = {column.name: column.to_numpy() for column in chunk}
            arrays["group"] = arrays["group"].astype(np.intp)
            arrays["life"] = (arrays["female"] * 121 + arrays["age"]) * 256 + arrays["age"]
            results = (
                _actives(tiers[tier], arrays, flows)
                if status == "active"
                else _others(tiers[tier], status, arrays, flows)
            )
            members[: len(results), arrays["row"]] = results
    return dict(zip(MEASURES, members, strict=True)), dict(zip(FLOWS, flows.swapaxes(1, 2), strict=True))


def _actives(basis, members, flows):
    tier, age, cap = basis.tier, members["age"], basis.tier.salary_cap
    service = members["service"]
    whole, years_back = np.floor(service).astype(np.int64), np.ceil(service).astype(np.int64)
    fraction, row = service - whole, whole + 1
    spouse_age = age + tier.spouses.husband_older_by * (2 * members["female"] - 1)
    spouse = ((1 - members["female"]) * 121 + spouse_age) * 256 + spouse_age
    limit = cap.amount * (1 + cap.growth) ** (basis.year - cap.year) if cap else np.inf
    growth, interest = 1 + (cap.growth if cap else 0.0), 1 + tier.refund.interest

    # Back to entry. Before that, pay stays at the first year's.
    uncapped, first_cap, saved = members["salary"], limit, 0.0
    history = [np.minimum(uncapped, limit)]
    for back in range(1, max(years_back.max(), tier.average_years) + 1):
        worked = np.clip(service - (back - 1), 0, 1)
        since = worked > 0
        uncapped = uncapped / (1 + since * between_rows(basis.growth, np.maximum(row - back, 0), fraction))
        first_cap = np.where(since, limit * growth**-back, first_cap) if cap else limit
        history.append(np.minimum(uncapped, first_cap))
        saved = saved + history[-1] * worked * (tier.member_rate * interest ** (back - 0.5))

    shared = {"basis": basis, "fraction": fraction, "first_pay": history[-1]}
    entry = Career(
        age=age - years_back,
        service=service - years_back,
        part=service - years_back + 1,
        row=row - years_back,
        salary=uncapped,
        cap=first_cap,
        life=members["life"] - years_back,
        spouse=spouse - years_back,
        history=lambda t: history[-1],
        opening_balance=0.0,
        **shared,
    )
    at_entry, career_pay, _ = entry._run()
    today = {name: members[name] for name in ("age", "service", "salary", "life")} | shared
    now = Career(
        part=1.0,
        row=row,
        cap=limit,
        spouse=spouse,
        history=lambda t: history[-t],
        opening_balance=saved,
        **today,
    )
    benefits, future_pay, years = now._run()
    rate = at_entry / career_pay
    accrued = benefits - rate * future_pay

    def granted(index):
        return lambda t: (now.granted(t)[index],) * 2 if t < years else None

    pensions = [
        _pensions(basis, "retired", True, members["life"], granted(0)),
        _pensions(basis, "disabled", True, members["life"], granted(1)),
        _pensions(basis, "beneficiary", True, spouse, granted(2)),
        _pensions(
            basis, "retired", False, members["life"], lambda t: (now.released(t),) * 2 if t <= years else None
        ),
    ]
    refunds = [now.granted(t)[5] for t in range(years)]
    _add_payments(basis, members, pensions, 123 - spouse_age.min(), flows, refunds, accrued / benefits)
    for t in range(years):
        payroll = np.bincount(members["group"], now.payroll(t), flows.shape[2])
        cost = np.bincount(members["group"], now.payroll(t) * rate, flows.shape[2])
        flows[3:, t] += payroll, cost, payroll * tier.member_rate
    payroll, covered = now.payroll(0), now.pay(0)
    _free(entry, now, *pensions)
    return benefits, accrued, rate * payroll, payroll, payroll * tier.member_rate, future_pay, covered


def _others(basis, status, members, flows):
    life, benefit, original = members["life"], members["benefit"], members["original_benefit"]
    if status == "deferred":
        wait, alive = np.maximum(basis.tier.unreduced[0].age - members["age"], 0), [benefit]
        for t in range(wait.max()):
            alive.append(alive[-1] * basis.living["active", False][life + t])
        worth = benefit * basis.deferred[0][life]
        pensions = _pensions(
            basis, "retired", False, life, lambda t: (alive[t] * (wait == t),) * 2 if t < len(alive) else None
        )
    else:
        worth = benefit * basis.level[status, False][life] + original * basis.rising[status, False][life]
        pensions = _pensions(basis, status, False, life, lambda t: None if t else (benefit, original))
        worth = worth + _rest_of_year(basis, status, members, pensions, flows)
    _add_payments(basis, members, [pensions], 121 - members["age"].min(), flows)
    _free(pensions)
    return worth, worth


def _rest_of_year(basis, status, members, pensions, flows):
    """Add the payments of each COLA from its anniversary to the end of that year, and return their value."""
    shares = np.array([1 - MONTHS, MONTHS]) / 12
    from_month = np.arange(12) >= np.arange(13)[:, None]
    (opening, closing), (opening_value, closing_value) = (
        (weights @ from_month.T)[:, members["cola_month"]] for weights in (shares, shares * basis.v**MONTHS)
    )
    for t in range(121 - members["age"].min()):
        cola, living = pensions.cola(t), pensions.living(t)
        paid = np.bincount(members["group"], cola * (opening + living * closing), flows.shape[2])
        worth = np.bincount(members["group"], cola * (opening_value + living * closing_value), flows.shape[2])
        flows[:3, t] += paid, worth * basis.v**t, paid
    at_start, lived_through = (table[members["life"]] for table in basis.due[status])
    return pensions.cola(0) * (opening_value * at_start + closing_value * lived_through)


def _pensions(basis, status, mid_year, life, new):
    made = {}

    def once(t):
        return made[t] if t in made else made.setdefault(t, new(t))

    return Pensions(basis=basis, table=basis.living[status, mid_year], mid_year=mid_year, life=life, new=once)


def _add_payments(basis, members, pensions, years, flows, refunds=(), accrued_share=None):
    """Each kind of payment is summed by rate group first, and only then spread over its twelve months."""

    def add(amounts, t, times, weights):
        sums = np.bincount(members["group"], amounts, flows.shape[2])
        past = (
            sums
            if accrued_share is None
            else np.bincount(members["group"], amounts * accrued_share, len(sums))
        )
        for later in {0, int(times[-1])}:
            due = weights * (times.astype(int) == later)
            flows[:3, t + later] += sums * due.sum(), sums * (due @ basis.v ** (t + times)), past * due.sum()

    for t in range(years):
        for mid_year in {one.mid_year for one in pensions}:
            first, *rest = (one for one in pensions if one.mid_year == mid_year)
            times = MONTHS + 0.5 * mid_year
            add(sum((one.opening(t) for one in rest), first.opening(t)), t, times, (1 - MONTHS) / 12)
            add(sum((one.closing(t) for one in rest), first.closing(t)), t, times, MONTHS / 12)
    for t, amounts in enumerate(refunds):
        add(amounts, t, np.array([0.5]), np.ones(1))


def _free(*models):
    """A model and its cache refer to each other, and would wait for the garbage collector."""
    for model in models:
        vars(model).clear()
