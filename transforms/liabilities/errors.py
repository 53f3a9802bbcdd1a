"""What stops a census from being valued on its tiers' provisions and tables."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date

import numpy as np
import polars as pl

from schemas.errors import Fault
from schemas.formats import counted
from schemas.inputs.census import Census
from schemas.policy.tables import Mortality
from schemas.sources.census import YOUNGEST_WORKER, longest_service
from transforms.liabilities.basis import Basis, bases_of
from transforms.liabilities.coverage import needs_of, runs, spans
from transforms.liabilities.eligibility import NOISE
from transforms.liabilities.grids import LAST_AGE, Array
from transforms.liabilities.members import (
    CAREER,
    form_of,
    in_parts,
    shared_careers,
    with_forms,
)
from transforms.liabilities.needs import missing_keys
from transforms.liabilities.statuses import RULES, Status
from transforms.step import Step

_MOST_ROWS = 20  # For each cause, tier, sex and status.
_MOST_MULTIPLIER = 0.25
_LONGEST_DROP = 15
_IN_DROP = "a member with a DROP account is valued as retired, with the pension that was fixed on entry"
_Rule = tuple[pl.Expr, str, str, str]
"""The rows at fault, the column, the cause and the remedy."""
_PEOPLE = {"M": "men", "F": "women"}


def census_faults(step: Step) -> Iterator[Fault]:
    census = step.inputs[Census]
    unknown = ~census["tier"].is_in(list(step.policy.tiers))
    yield from _at(census, unknown.arg_true(), "tier", "plan.toml has no such tier", "Add its [tiers.NAME].")
    if census.is_empty() or unknown.any():
        return
    if census["drop_balance"].count() or census["drop_end_date"].count():
        in_drop = (pl.col("drop_balance") > 0) | (pl.col("drop_end_date") > step.valuation_date)
        working = census.select(in_drop & (pl.col("status") == "active")).to_series().arg_true()
        yield from _at(census, working, "status", _IN_DROP, "Make the status retired, and give the benefit.")
    if step.policy.valuation and step.policy.valuation.combine_service:
        yield from _career_faults(step)
    uncovered: dict[tuple[str, str, str, str], list[Array]] = defaultdict(list)
    for basis, status, members in in_parts(census, bases_of(step.policy, step.inputs, step.year)):
        faults = [*_key_faults(basis, status), *_row_faults(census, basis, status, members)]
        if not faults and status != "active":
            members = with_forms(basis, status, members, step.valuation_date)
            if members["survivor_share"].sum():
                faults += _key_faults(basis, "beneficiary")
        yield from faults
        for need in needs_of(basis, status, members) if not faults else ():
            for lacking in runs(~basis.mortality(need.status, need.sex).covered):
                if len(rows := need.touches(lacking)):
                    uncovered[basis.name, basis.table_for(need.status), need.sex, spans(lacking)].append(rows)
    for (tier, table, sex, ages), found in uncovered.items():
        rows = np.unique(np.concatenate(found))
        first = census.row(int(rows[0]), named=True)
        names = getattr(step.policy.tiers[tier].tables, table).for_sex(sex).table
        yield Fault(
            f"plan.toml, tiers.{tier}.tables.{table}",
            f"it has no mortality for {_PEOPLE[sex]} aged {ages}, which {counted(len(rows), 'census row')} "
            f"will need; the first is {first['source_file']}, row {first['source_row']}",
            "Check that row's dates and service, or join a table that has those ages: table = [this, that]. "
            "Past a table's last age, a joined number or an employee rate applies only if it is no lower.",
            value=", ".join(map(str, names)),
        )


def _key_faults(basis: Basis, status: Status) -> Iterator[Fault]:
    place = f"plan.toml, tiers.{basis.name}"
    for key in missing_keys(basis.tier, status):
        yield Fault(
            f"{place}.{key}",
            f"this is required, because the tier has {RULES[status].in_census} members",
            "Add it.",
        )
    for key, rates in basis.tier.tables if status == "active" else ():
        yearly = rates and not isinstance(rates, Mortality)
        if yearly and not basis.grid(rates).covered.any():
            yield Fault(f"{place}.tables.{key}", f"it has no rates for {_PEOPLE[basis.sex]}", "Add them.")
    if status == "active":
        yield from _provision_faults(basis, place)


def _provision_faults(basis: Basis, place: str) -> Iterator[Fault]:
    for key, table in basis.tier.multipliers():
        grid = basis.grid(table)
        if not grid.covered.any():
            yield Fault(f"{place}.{key}", f"it has no rates for {_PEOPLE[basis.sex]}", "Add them.")
        if grid.varies_by("years_to_retirement"):
            yield Fault(f"{place}.{key}", "this varies by years_to_retirement", "Give it by age and service.")
        if grid.rates.max() > _MOST_MULTIPLIER:
            cause = f"this gives more than {_MOST_MULTIPLIER:.0%} of average pay for a year of service"
            yield Fault(f"{place}.{key}", cause, "Give the rate for one year, like 0.02.")
    refund = basis.tier.refund
    if refund and refund.contributions_from and basis.years_until(refund.contributions_from) > 0:
        yield Fault(
            f"{place}.refund.contributions_from",
            f"this is after the {basis.day.year} valuation, but member_rate is already paid",
            "Set it, with member_rate, in an amendment from that year.",
        )


def _row_faults(census: pl.DataFrame, basis: Basis, status: Status, members: pl.DataFrame) -> Iterator[Fault]:
    tier, age = basis.tier, pl.col("age")
    rules = [
        (~age.is_between(0, LAST_AGE), "birth_date", f"the age is not from 0 to {LAST_AGE}", "Correct it.")
    ]
    if status == "active":
        rules.append(
            (pl.col("service") > age, "service", "the member's service is more than the age", "Correct it.")
        )
        rules += _active_rules(basis)
    else:
        rules += _pensioner_rules(basis, status)
        form, paid = form_of(basis, status), pl.lit(status != "deferred") & (pl.col("benefit") > 0)
        simple = bool(tier.cola and tier.cola.kind == "simple" and tier.cola.rate)
        blanks = {
            "original_benefit": (paid & simple, f"tier {basis.name} has simple increases"),
            "start_date": (paid & (form == "certain_life"), "the years certain run from it"),
            "certain_years": (
                (form == "certain_life") & (not tier.form.certain_years),
                "the form is certain_life",
            ),
            "survivor_share": (
                (form == "joint_survivor") & (not tier.form.survivor_share),
                "the form is joint_survivor",
            ),
        }
        rules += [
            (needed & pl.col(column).is_null(), column, f"this is blank, but {why}", "Fill it in.")
            for column, (needed, why) in blanks.items()
            if column in members.columns
        ]
        if "original_benefit" in members.columns:
            zero = paid & simple & (pl.col("original_benefit") == 0)
            rules.append(
                (zero, "original_benefit", "this is 0, but increases are a share of it", "Correct it.")
            )
        # A beneficiary's row may still describe the form that the member had.
        if status != "beneficiary":
            rules += _unused_details(basis)
    masks = members.select(rule.alias(str(index)) for index, (rule, *_) in enumerate(rules))
    for broken, (_, column, cause, remedy) in zip(masks, rules, strict=True):
        if broken.any():
            yield from _at(census, members["row"].filter(broken), column, cause, remedy)


def _active_rules(basis: Basis) -> Iterator[_Rule]:
    tier, prior = basis.tier, pl.col("prior_service")
    yield (
        pl.col("eligibility_service") > pl.col("age"),
        "eligibility_service",
        "this is more than the age",
        "Correct it.",
    )
    if tier.counts_prior_service:
        cause = f"this is blank, but tier {basis.name} counts prior service on other terms"
        yield prior.is_null(), "prior_service", cause, "Fill it in: 0 for a member with none."
        cause = "this is more than the member's service, of which it is a part"
        yield prior > pl.col("service") + NOISE, "prior_service", cause, "Correct one of them."
    accounts = {
        (part.account.credit, part.account.interest, part.earned_from, part.earned_before)
        for part in tier.parts()
        if part.account
    }
    if len(accounts) > 1:
        cause = f"tier {basis.name} has several accounts, and one balance cannot be divided among them"
        yield (
            pl.col("cash_balance").is_not_null(),
            "cash_balance",
            cause,
            "Leave it blank, to have them estimated.",
        )


def _pensioner_rules(basis: Basis, status: Status) -> Iterator[_Rule]:
    cola, rate = basis.tier.cola, pl.col("cola_rate")
    if cola is None:
        cause = f"tier {basis.name} has no cola to say what kind of increase this is"
        yield rate > 0, "cola_rate", cause, "Add cola to the tier, with a rate of 0 if others have none."
    elif cola.earned_before:
        # All the service of one who retired before the date was before it.
        whole = pl.lit(False)
        if isinstance(cola.earned_before, date) and status != "deferred":
            whole = (pl.col("start_date") <= cola.earned_before).fill_null(False)
        cause = f"this is blank, but tier {basis.name} prorates each member's increase"
        yield rate.is_null() & (pl.col("benefit") > 0) & ~whole, "cola_rate", cause, "Fill it in."
    balance, end = pl.col("drop_balance"), pl.col("drop_end_date")
    in_drop = (balance > 0) | (end > basis.day)
    if status != "retired":
        yield in_drop, "status", _IN_DROP, "Make the status retired, or leave the DROP's columns blank."
        return
    if basis.tier.drop is None:
        yield (
            in_drop,
            "tier",
            f"the member is in a DROP, but tier {basis.name} has none",
            "Add drop to the tier.",
        )
    yield (
        in_drop & end.is_null(),
        "drop_end_date",
        "this is blank, but there is a drop_balance",
        "Fill it in.",
    )
    yield (
        in_drop & balance.is_null(),
        "drop_balance",
        "this is blank, but the DROP has not ended",
        "Fill it in.",
    )
    far = end > date(basis.day.year + _LONGEST_DROP, 12, 31)
    yield far, "drop_end_date", f"this is more than {_LONGEST_DROP} years ahead", "Correct it."


def _unused_details(basis: Basis) -> Iterator[_Rule]:
    """A row that describes a form without naming it would be valued in the tier's, and the details lost."""
    usual = basis.tier.form.kind
    for kind, column in (("joint_survivor", "survivor_share"), ("certain_life", "certain_years")):
        if kind != usual:
            cause = f"this is blank, so the tier's {usual} applies, but the row gives {column}"
            remedy = f"Write {kind}, or the form that the member has."
            yield pl.col("form").is_null() & (pl.col(column) > 0), "form", cause, remedy


def _career_faults(step: Step) -> Iterator[Fault]:
    census = step.inputs[Census]
    several = shared_careers(census)
    for column in ("birth_date", "sex"):
        rows = several.filter(pl.col(column).n_unique().over(CAREER) > 1)["row"]
        cause = "the member's active rows differ in this, so their service cannot be combined"
        yield from _at(census, rows, column, cause, "Correct it, or give different people different ids.")
    service = pl.col("service")
    rows = several.filter(service.sum().over(CAREER) > longest_service(step.valuation_date))["row"]
    cause = f"the member's active rows add up to service that would have begun before age {YOUNGEST_WORKER}"
    yield from _at(census, rows, "service", cause, "Give each employer's own, and concurrent service once.")
    tiers = step.policy.tiers.items()
    for column, counting in (
        ("contribution_balance", [name for name, tier in tiers if tier.refund]),
        ("cash_balance", [name for name, tier in tiers if tier.uses("account")]),
        ("prior_service", [name for name, tier in tiers if tier.counts_prior_service]),
    ):
        on_others = pl.col(column).is_null() & (pl.col(column).count().over(CAREER) > 0)
        rows = several.filter(pl.col("tier").is_in(counting), service > 0, on_others)["row"]
        cause = "this is blank, but another of the member's active rows gives one, and they are added up"
        yield from _at(census, rows, column, cause, "Fill it in: 0 if the other includes it.")


def _at(census: pl.DataFrame, rows: pl.Series, column: str, cause: str, remedy: str) -> Iterator[Fault]:
    """Faults that name rows and print nothing from them."""
    places = census.select("source_file", "source_row")[rows.head(_MOST_ROWS)].rows()
    for number, (file, row) in enumerate(places, 1):
        more = f" (as in {len(rows) - number:,} more rows)" if number == _MOST_ROWS < len(rows) else ""
        yield Fault(file or "The census", cause + more, remedy, row, column)
