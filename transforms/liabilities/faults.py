"""What stops a census from being valued on its tiers' provisions and tables."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np
import polars as pl

from schemas.errors import Fault
from schemas.formats import counted
from schemas.inputs.census import Census
from schemas.policy.tables import Mortality
from schemas.reading.census import YOUNGEST_WORKER, longest_service
from transforms.liabilities.basis import Basis, bases_of
from transforms.liabilities.coverage import needs_of, runs, spans
from transforms.liabilities.grids import LAST_AGE, Array
from transforms.liabilities.members import CAREER, form_of, in_parts, shared_careers, with_forms
from transforms.liabilities.needs import missing_keys
from transforms.step import Step

_MOST_ROWS = 20  # For each cause, tier, sex and status.
_PEOPLE = {"M": "men", "F": "women"}


def census_faults(step: Step) -> Iterator[Fault]:
    census = step.inputs[Census]
    unknown = ~census["tier"].is_in(list(step.policy.tiers))
    yield from _at(census, unknown.arg_true(), "tier", "plan.toml has no such tier", "Add its [tiers.NAME].")
    if census.is_empty() or unknown.any():
        return
    if step.policy.valuation and step.policy.valuation.combine_service:
        yield from _career_faults(step)
    uncovered: dict[tuple[str, str, str, str], list[Array]] = defaultdict(list)
    for basis, status, members in in_parts(
        census, bases_of(step.policy, step.inputs, step.year), step.valuation_date
    ):
        faults = [*_key_faults(basis, status), *_row_faults(census, basis, status, members)]
        if not faults and status != "active":
            members = with_forms(basis, status, members, step.valuation_date)
            if members["survivor_share"].sum():
                faults += _key_faults(basis, "beneficiary")
        yield from faults
        for need in needs_of(basis, status, members) if not faults else ():
            for lacking in runs(~basis.deaths(need.status, need.sex).covered):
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
            "Check that row's dates and service, or join a table that has those ages: table = [this, that].",
            value=", ".join(map(str, names)),
        )


def _key_faults(basis: Basis, status: str) -> Iterator[Fault]:
    place = f"plan.toml, tiers.{basis.name}"
    for key in missing_keys(basis.tier, status):
        yield Fault(f"{place}.{key}", f"this is required, because the tier has {status} members", "Add it.")
    for key, rates in basis.tier.tables if status == "active" else ():
        yearly = rates and not isinstance(rates, Mortality)
        if yearly and not basis.library.grid(rates.for_sex(basis.sex), basis.sex).covered.any():
            yield Fault(f"{place}.tables.{key}", f"it has no rates for {_PEOPLE[basis.sex]}", "Add them.")


def _row_faults(census: pl.DataFrame, basis: Basis, status: str, members: pl.DataFrame) -> Iterator[Fault]:
    tier, age = basis.tier, pl.col("age")
    rules = [
        (~age.is_between(0, LAST_AGE), "birth_date", f"the age is not from 0 to {LAST_AGE}", "Correct it.")
    ]
    if status == "active":
        rules.append(
            (pl.col("service") > age, "service", "the member's service is more than the age", "Correct it.")
        )
    else:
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


def _unused_details(basis: Basis) -> Iterator[tuple[pl.Expr, str, str, str]]:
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
    service, balance = pl.col("service"), pl.col("contribution_balance")
    rows = several.filter(service.sum().over(CAREER) > longest_service(step.valuation_date))["row"]
    cause = f"the member's active rows add up to service that would have begun before age {YOUNGEST_WORKER}"
    yield from _at(census, rows, "service", cause, "Give each employer's own, and concurrent service once.")
    refunds = pl.col("tier").is_in([name for name, tier in step.policy.tiers.items() if tier.refund])
    rows = several.filter(refunds, service > 0, balance.is_null(), balance.count().over(CAREER) > 0)["row"]
    cause = "this is blank, but another of the member's active rows gives one, and they are added up"
    yield from _at(census, rows, "contribution_balance", cause, "Fill it in: 0 if the other includes it.")


def _at(census: pl.DataFrame, rows: pl.Series, column: str, cause: str, remedy: str) -> Iterator[Fault]:
    """Faults that name rows and print nothing from them."""
    places = census.select("source_file", "source_row")[rows.head(_MOST_ROWS)].rows()
    for number, (file, row) in enumerate(places, 1):
        more = f" (as in {len(rows) - number:,} more rows)" if number == _MOST_ROWS < len(rows) else ""
        yield Fault(file or "The census", cause + more, remedy, row, column)
