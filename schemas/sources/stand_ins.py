"""What an extract may give in place of a column of the census."""

from datetime import date, timedelta

import polars as pl

from schemas.inputs.census import EXITS, IN_PAYMENT, NONVESTED, Extract
from schemas.inputs.census_uses import OF_EXITS
from schemas.policy import Policy
from schemas.sources import rules, words
from schemas.sources.headers import STAND_INS
from schemas.sources.reading import Reading
from schemas.sources.units import PERIODS

_HOURS_IN_A_YEAR = 8784
_HOW_PAID = r"(?i)^(eft|ach|wire|(paper )?che(ck|que)|direct deposit)$"


def _coded(reading: Reading, name: str) -> pl.Series:
    """A coded column's text, with each synonym as the choice that it stands for."""
    if name not in reading.text.columns:
        return pl.repeat(None, reading.text.height, dtype=pl.String, eager=True)
    cells = reading.text[name]
    known = words.known_words(cells.drop_nulls().unique(), rules.choices(Extract, name) or ())
    return cells.replace(known) if known else cells


def only_where_needed(reading: Reading) -> None:
    """Blank what no row needs, so that it is neither rejected nor stored.

    That is a stand-in beside the figure itself, a column of `where_needed` in the rows of other
    statuses, and all but who they were for those who died or took a refund.
    """
    if "status" not in reading.text.columns:
        return
    status, have = _coded(reading, "status"), reading.text.columns
    if "benefit" in have and (status == "died").any():
        _flag_death_benefits(reading)
    reading.text = reading.text.with_columns(status)
    active, paid = pl.col("status") == "active", pl.col("status").is_in([*IN_PAYMENT, "deferred"])

    def blank(name: str) -> pl.Expr:
        return pl.col(name).is_null() if name in have else pl.lit(True)

    def keep(name: str, where: pl.Expr) -> None:
        reading.text = reading.text.with_columns(pl.when(where | pl.col("is_total")).then(name).alias(name))

    has_form = paid & (pl.col("status") != "beneficiary")
    sparing = {name for part in reading.parts for name in part.header.where_needed} - set(STAND_INS)
    has_survivor = has_form & pl.lit(_coded(reading, "form") if sparing else None).ne_missing("life")
    needs = {"salary": active, "service": active, "benefit": paid, "form": has_form}
    if "form" in sparing:  # Under "Payment Option" may stand how the pension is sent.
        needs["form"] &= ~pl.col("form").str.contains(_HOW_PAID)
    for name in (name for name in reading.spec.columns if name in sparing):
        where = has_survivor if name.startswith(("survivor", "certain")) else needs.get(name, pl.lit(True))
        is_sparing = reading.by_part(lambda part: name in part.header.where_needed, pl.Boolean)  # noqa: B023
        keep(name, where | ~is_sparing)
    if "hourly_rate" in have and "salary" in have:
        unpaid = (
            active & pl.col("salary").str.contains(r"^[$0. ]+$") & pl.col("hourly_rate").str.contains("[1-9]")
        )
        reading.report(reading.text.filter(unpaid), "census/zero-salary-beside-rate")
    if "salary_per" in have:
        is_set = reading.by_format(lambda format: "benefit" in format.units, pl.Boolean)
        by_period = _coded(reading, "salary_per") != "yearly"
        pensions = reading.text.filter(by_period & paid & ~blank("benefit") & ~is_set)
        reading.reject(pensions, "salary_per", "census/period-beside-pension")
    by_hour = (
        ~blank("hourly_rate") | (_coded(reading, "salary_per") == "hourly") if "hours" in have else False
    )
    stand_ins = {
        "hire_date": blank("service"),
        "prior_salary": blank("salary"),
        "hourly_rate": blank("salary") & blank("prior_salary"),
        "hours": by_hour,
        "salary_per": pl.lit(True),
    }
    for name in (name for name in stand_ins if name in have):
        reading.text = reading.text.with_columns(pl.when(active & stand_ins[name]).then(name).alias(name))
    if status.is_in(EXITS).any():
        for name in (name for name in reading.spec.columns if name in have and name not in OF_EXITS):
            # Their amounts stay while a totals row may count them.
            if reading.spec.columns[name].unit != "dollars" or not reading.text["is_total"].any():
                keep(name, ~pl.col("status").is_in(EXITS).fill_null(False))


def _flag_death_benefits(reading: Reading) -> None:
    """A payroll of pensions calls a survivor's pension Death, as it calls others Service and Disability."""
    drawing = pl.col("status").str.contains("(?i)^deaths?$") & pl.col("benefit").str.contains("[1-9]")
    reading.reject(reading.text.filter(drawing), "status", "census/death-beside-pension")


def stand_in(reading: Reading, valuation_date: date) -> None:
    """Work out service and salary where a row gives something else. Last year's pay is not yet raised."""
    have = reading.text.columns
    if "hire_date" in have:
        _service_from_hire(reading, valuation_date)
    if {"hourly_rate", "salary_per"} & set(have):
        _salary_from_rate(reading)
    if "prior_salary" in have:
        reading.rows = reading.rows.with_columns(pl.col("salary").fill_null(pl.col("prior_salary")))
        rows = reading.rows.filter(pl.col("prior_salary").is_not_null())
        reading.report(rows, "census/prior-pay-raised")
        reading.report(rows.filter(pl.col("service") < 1), "census/prior-pay-of-new-member")


def _service_from_hire(reading: Reading, valuation_date: date) -> None:
    """Whole years since the hire date, and the share of the current one. The valuation date is worked."""
    hired, end = pl.col("hire_date"), pl.lit(valuation_date + timedelta(days=1))
    rows = reading.rows.filter(hired.is_not_null())
    reading.reject(
        rows.filter(hired > valuation_date), "hire_date", "census/hired-after-valuation", date=valuation_date
    )

    def anniversary(years: pl.Expr) -> pl.Expr:
        return hired.dt.offset_by(pl.format("{}y", years))

    years = end.dt.year() - hired.dt.year()
    years -= (anniversary(years) > end).cast(pl.Int32)
    last, following = anniversary(years), anniversary(years + 1)
    service = years + (end - last).dt.total_days() / (following - last).dt.total_days()
    reading.rows = reading.rows.with_columns(pl.col("service").fill_null(service.clip(0)))
    has_service = reading.by_part(lambda part: "service" in part.header.names, pl.Boolean)
    reading.report(rows.filter(~has_service), "census/service-from-hire-date")
    reading.report(rows.filter(has_service), "census/blank-service")


def _salary_from_rate(reading: Reading) -> None:
    salary, hours, per = pl.col("salary"), pl.col("hours"), pl.col("salary_per")
    rate = pl.when(per.eq_missing("hourly") & salary.is_not_null()).then(salary).otherwise("hourly_rate")
    rows = reading.rows.filter(rate.is_not_null())
    reading.reject(rows.filter(hours.is_null()), "hours", "census/no-hours")
    reading.reject(rows.filter(hours > _HOURS_IN_A_YEAR), "hours", "census/too-many-hours")
    reading.reject(rows.filter((hours < 0) | (rate < 0)), "hours", "census/negative-hours")
    reading.report(rows, "census/salary-from-rate")
    has_per = reading.by_part(lambda part: "salary_per" in part.header.names, pl.Boolean)
    blank = reading.rows.filter(
        has_per & per.is_null() & salary.is_not_null() & (pl.col("status") == "active")
    )
    reading.reject(blank, "salary_per", "census/no-pay-period")
    is_yearly = reading.by_format(
        lambda format: PERIODS.get(format.units.get("salary", ""), 1) == 1, pl.Boolean
    )
    twice = reading.rows.filter(per.is_not_null() & ~is_yearly)
    reading.reject(twice, "salary_per", "census/pay-period-twice")
    times = per.replace_strict(PERIODS, default=1, return_dtype=pl.Int32)
    yearly = pl.when(rate.is_not_null()).then(rate * hours.fill_null(0.0)).otherwise(salary * times)
    reading.rows = reading.rows.with_columns(
        hourly_rate=rate,
        salary=pl.when(rate.is_not_null() | (times > 1)).then(yearly.round(8)).otherwise(salary),
    )


def as_deferred(reading: Reading, policy: Policy) -> None:
    """One who left without vesting is valued as a deferred member with no pension, and so at the refund."""
    nonvested, balance = pl.col("status") == NONVESTED, pl.col("contribution_balance")
    if not (reading.rows["status"] == NONVESTED).any():
        return
    rows = reading.rows.filter(nonvested)
    reading.reject(rows.filter(balance.is_null()), "contribution_balance", "census/nonvested-needs-balance")
    reading.reject(rows.filter(pl.col("benefit") > 0), "benefit", "census/nonvested-has-pension")
    without = pl.col("tier").is_in([name for name, tier in policy.tiers.items() if not tier.refund])
    reading.reject(
        rows.filter(without, balance > 0), "tier", "census/tier-pays-no-refund", tier=pl.col("tier")
    )
    reading.report(rows, "census/nonvested-as-deferred")
    reading.rows = reading.rows.with_columns(
        pl.col("status").replace(NONVESTED, "deferred"),
        benefit=pl.when(nonvested).then(0.0).otherwise("benefit"),
    )
