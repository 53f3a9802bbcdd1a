"""What stops a census from being valued on its tiers' provisions and tables."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import polars as pl

from schemas.findings import Finding
from schemas.inputs.census import MEMBERS, Census
from schemas.inputs.decrements import BY_SERVICE
from schemas.policy.tables import Mortality, Rates
from schemas.sources.census import YOUNGEST_WORKER, longest_service
from transforms.liabilities.basis import Bases, Basis, bases_of
from transforms.liabilities.coverage import needs_of, runs, spans
from transforms.liabilities.eligibility import NOISE
from transforms.liabilities.grids import AGES, Array
from transforms.liabilities.members import (
    CAREER,
    in_drop,
    in_parts,
    shared_careers,
    with_forms,
)
from transforms.liabilities.needs import missing_keys
from transforms.liabilities.row_rules import NEEDED_CELLS, dividend_rules, rule, rules_for
from transforms.liabilities.statuses import RULES, Status
from transforms.step import Step

_MOST_ROWS = 20  # For each cause, tier, sex and status.
_MOST_MULTIPLIER = 0.25
_YOUNGEST_OPTION = 55  # Younger ages than any table of an option basis has take its first rate.


def census_errors(step: Step) -> Iterator[Finding]:
    census = step.inputs[Census]
    unknown = ~census["tier"].is_in(list(step.policy.tiers))
    yield from _at(census, unknown.arg_true(), Finding.of("liabilities/unknown-tier", column="tier"))
    if census.is_empty() or unknown.any():
        return
    if census["drop_balance"].count() or census["drop_end_date"].count():
        working = census.select(in_drop(step.valuation_date) & (pl.col("status") == "active")).to_series()
        yield from _at(
            census, working.arg_true(), Finding.of("liabilities/drop-member-active", column="status")
        )
    if step.policy.valuation and step.policy.valuation.combine_service:
        yield from _career_errors(step)
    uncovered: dict[tuple[str, str, str, tuple[int, int]], list[Array]] = defaultdict(list)
    for basis, status, members in _as_valued(step):
        errors = [*_key_errors(basis, status), *_row_errors(step, basis, status, members)]
        if not errors and status != "active":
            members = with_forms(basis, status, members, step.valuation_date)
            if members["survivor_share"].sum():
                errors += _key_errors(basis, "beneficiary")
        yield from errors
        for need in needs_of(basis, status, members) if not errors else ():
            for ages in runs(~basis.mortality(need.status, need.sex).covered):
                if len(rows := need.touches(*ages)):
                    uncovered[basis.name, basis.table_for(need.status), need.sex, ages].append(rows)
    for (tier, table, sex, (first_age, last_age)), found in uncovered.items():
        rows = np.unique(np.concatenate(found))
        first = census.row(int(rows.min()), named=True)
        yield Finding.of(
            "liabilities/mortality-ages-missing",
            f"plan.toml, tiers.{tier}.tables.{table}",
            value=getattr(step.policy.tiers[tier].tables, table).for_sex(sex).label(),
            female=sex == "F",
            first_age=first_age,
            last_age=last_age if last_age > first_age else None,
            rows=len(rows),
            file=first["source_file"],
            first_row=first["source_row"],
        )


def blanks_on_earlier_basis(step: Step, bases: Bases) -> Iterator[Finding]:
    """The cells that only last year's provisions need. Pricing a change values today's census on those."""
    census = step.inputs[Census]
    for basis, status, members in in_parts(census, bases):
        for broken, finding in rules_for(basis, status):
            if finding.code in NEEDED_CELLS and len(rows := members.filter(broken)["row"]):
                needed = Finding.of(
                    "provisions/blank-on-earlier-basis", column=finding.column, tier=basis.name
                )
                yield from _at(census, rows, needed)


def _as_valued(step: Step) -> Iterator[tuple[Basis, Status, pl.DataFrame]]:
    """Under ultimate entry age, an active member is valued in the ultimate tier too."""
    for basis, status, members in in_parts(
        step.inputs[Census], bases_of(step.policy, step.inputs, step.year)
    ):
        yield basis, status, members
        if basis.ultimate and status == "active":
            yield basis.ultimate, status, members


def _election_errors(basis: Basis) -> Iterator[Finding]:
    """In the assumptions that apply to active and deferred members alike."""
    tier, place = basis.tier, f"plan.toml, tiers.{basis.name}"
    if np.max(sum(basis.by_age(option.share, AGES) for option in tier.options)) > 1 + NOISE:
        yield Finding.of("provisions/elections-exceed-all", f"{place}.options")
    joint = sum(basis.by_age(option.share, AGES) for option in tier.options if option.survivor_share)
    if tier.form.survivor_share and np.max(joint - basis.by_age(tier.spouses.married_share, AGES)) > NOISE:
        yield Finding.of("provisions/joint-elections-exceed-married", f"{place}.options")
    if not (terms := tier.option_basis):
        return
    lives: list[tuple[Status, str, str]] = [("retired", basis.sex, "mortality")] * bool(terms.mortality)
    if terms.survivor_mortality or terms.mortality:
        lives.append(
            (
                "beneficiary",
                basis.spouse_sex,
                "survivor_mortality" if terms.survivor_mortality else "mortality",
            )
        )
    for status, sex, key in lives:
        covered = basis.for_options.mortality(status, sex).covered
        if (lacking := ~covered & (min(int(covered.argmax()), _YOUNGEST_OPTION) <= AGES)).any():
            code = "provisions/option-mortality-ages-missing"
            yield Finding.of(code, f"{place}.option_basis.{key}", female=sex == "F", ages=spans(lacking))


def _key_errors(basis: Basis, status: Status) -> Iterator[Finding]:
    tier, place, female = basis.tier, f"plan.toml, tiers.{basis.name}", basis.sex == "F"
    for key in missing_keys(tier, status):
        yield Finding.of("liabilities/tier-key-missing", f"{place}.{key}", status=RULES[status].in_census)
    by_service = [
        key
        for key, share in tier.shares_by_age().items()
        if isinstance(share, Rates) and any(map(basis.grid(share).varies_by, BY_SERVICE))
    ]
    yield from (Finding.of("provisions/share-by-service", f"{place}.{key}") for key in by_service)
    for key, table in tier.other_tables():
        if not basis.grid(table).covered.any():
            yield Finding.of("liabilities/no-rates-for-sex", f"{place}.{key}", female=female)
    if status in ("active", "deferred") and not by_service:
        yield from _election_errors(basis)
    if status != "active":
        return
    for key, rates in tier.tables:
        if rates and not isinstance(rates, Mortality) and not basis.grid(rates).covered.any():
            yield Finding.of("liabilities/no-rates-for-sex", f"{place}.tables.{key}", female=female)
    for key, table in tier.multipliers():
        grid = basis.grid(table)
        if not grid.covered.any():
            yield Finding.of("liabilities/no-rates-for-sex", f"{place}.{key}", female=female)
        if grid.varies_by("years_to_retirement"):
            yield Finding.of("liabilities/multiplier-by-years-to-retirement", f"{place}.{key}")
        if grid.rates.max() > _MOST_MULTIPLIER:
            yield Finding.of("liabilities/multiplier-too-large", f"{place}.{key}", limit=_MOST_MULTIPLIER)
    if tier.refund and (since := tier.refund.contributions_from) and basis.years_until(since) > 0:
        key = f"{place}.refund.contributions_from"
        yield Finding.of("liabilities/contributions-start-in-future", key, year=basis.day.year)


def _row_errors(step: Step, basis: Basis, status: Status, members: pl.DataFrame) -> Iterator[Finding]:
    census, rules = step.inputs[Census], list(rules_for(basis, status))
    if step.policy.dividends and status != "active":
        members = members.with_columns(census["fund"].gather(members["row"]))
        rules += dividend_rules(basis, status, list(step.policy.dividends))
    masks = members.select(broken.alias(str(index)) for index, (broken, _) in enumerate(rules))
    for broken, (_, finding) in zip(masks, rules, strict=True):
        if broken.any():
            yield from _at(census, members["row"].filter(broken), finding)


def _career_errors(step: Step) -> Iterator[Finding]:
    census, service, tiers = step.inputs[Census], pl.col("service"), step.policy.tiers.items()
    rules = [
        rule("liabilities/combined-rows-differ", column, value.n_unique().over(CAREER) > 1)
        for column, value in {
            "birth_date": pl.col("birth_date"),
            "sex": pl.col("sex"),
            "count": MEMBERS,
        }.items()
    ]
    too_long = service.sum().over(CAREER) > longest_service(step.valuation_date)
    rules.append(rule("liabilities/combined-service-too-long", "service", too_long, age=YOUNGEST_WORKER))
    for column, counting in (
        ("contribution_balance", [name for name, tier in tiers if tier.refund]),
        ("cash_balance", [name for name, tier in tiers if tier.uses("account")]),
        ("prior_service", [name for name, tier in tiers if tier.counts_prior_service]),
    ):
        on_others = pl.col(column).is_null() & (pl.col(column).count().over(CAREER) > 0)
        blank = pl.col("tier").is_in(counting) & (service > 0) & on_others
        rules.append(rule("liabilities/combined-figure-blank", column, blank))
    several = shared_careers(census)
    for broken, finding in rules:
        yield from _at(census, several.filter(broken)["row"], finding)


def _at(census: pl.DataFrame, rows: pl.Series, finding: Finding) -> Iterator[Finding]:
    """The finding at each of the first rows. It prints nothing from them, and the last counts the rest."""
    places = census.select("source_file", "source_row")[rows.head(_MOST_ROWS)].rows()
    for number, (file, row) in enumerate(places, 1):
        more = len(rows) - number if number == _MOST_ROWS else 0
        yield replace(finding, place=file or "The census", row=row, more=more)
