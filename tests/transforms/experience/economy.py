"""Made-up plans and censuses for the study of pay, prices, COLAs, returns and dependents."""

from dataclasses import dataclass, replace
from datetime import date

import numpy as np
import polars as pl

from flows.experience.amendment import amendment, write_proposals
from flows.plan.folder import PlanFolder
from schemas.inputs.census import Census
from schemas.inputs.inflation import InflationHistory
from schemas.policy.experience import Experience
from schemas.results.experience_economy import ExperienceFigures, ExperiencePay, ExperienceSeries
from schemas.results.experience_evidence import ExperienceExposures
from schemas.results.experience_proposals import ExperienceAmendment, ExperienceCosts, ExperienceProposals
from schemas.results.experience_study import ExperienceFindings
from schemas.table import Tables
from tests.plans import plan_toml, value, write_plan
from transforms.experience.economy import study_economy
from transforms.experience.evidence import Evidence, Studied
from transforms.experience.member_details import with_details
from transforms.exposures.rates import with_rates
from transforms.exposures.table import exposures_between

YEAR = 2025
TIER = """
[valuation]
[tiers.a]
accrual = [{{ rate = 0.02 }}]
average_years = 3
vesting_years = 5
member_rate = 0.05
unreduced = [{{ age = 60, service = 0 }}]
{terms}
[tiers.a.tables]
salary_growth = {growth}
termination = 0.05
retirement = 1.0
mortality_active = 0.001
mortality_retired = 0.05
"""
MEMBER = "member_id,employer_id,status,tier,sex,birth_date,service,salary\n"
MEMBER += "A,e,active,a,F,1980-01-01,10,50000\n"


def plan(folder, growth=0.03, terms="", more="", assumptions="inflation = 0.025", tables=None, **inputs):
    """A valuation of one member, which gives a study its current assumptions."""
    for name, text in (tables or {}).items():
        (folder / "tables").mkdir(parents=True, exist_ok=True)
        (folder / "tables" / f"{name}.csv").write_text(text)
    toml = plan_toml(TIER.format(terms=terms, growth=growth) + more, growth=0.03, assumptions=assumptions)
    return value(write_plan(folder, toml, census_2025=MEMBER, **inputs))[YEAR]


def census(size, **columns):
    rows = pl.DataFrame({"member_id": np.arange(size).astype(str)})
    usual = {"employer_id": "e", "status": "active", "tier": "a", "sex": "F", "birth_date": date(1975, 1, 1)}
    each = {name: pl.Series(one) if np.ndim(one) else pl.lit(one) for name, one in (usual | columns).items()}
    return Census.conform(rows.with_columns(**each))


def exposures(base, before, after, year=YEAR):
    rows = with_rates(
        exposures_between(before, after, base.policy, year), before, base.policy, base.inputs, year
    )
    rows = with_details(rows, before, after, base, year)
    return ExperienceExposures.conform(rows.with_columns(exposure_year=year))


def raises(base, service, rise, year=YEAR, salary=50000.0, **columns):
    """A year's exposures of members with this service, whose pay rose by `rise`."""
    service = np.asarray(service, dtype=float)
    before = census(len(service), service=service, salary=salary, **columns)
    after = before.with_columns(pl.col("service") + 1, pl.col("salary") * (1 + pl.Series(rise + 0 * service)))
    return exposures(base, before, after, year)


@dataclass(frozen=True)
class Study:
    evidence: Evidence
    found: Studied

    def figure(self, measure, **keys):
        return self.figures(measure, **keys).row(by_predicate=pl.lit(True), named=True)

    def figures(self, measure, **keys):
        return self.found.tables[ExperienceFigures].filter(measure=measure, **keys)

    def series(self, measure, column="actual"):
        rows = self.found.tables[ExperienceSeries].filter(measure=measure)
        return dict(rows.select("exposure_year", column).rows())

    def pay(self, grouping, weight="amount", **keys):
        return self.found.tables[ExperiencePay].filter(grouping=grouping, weight=weight, **keys)

    @property
    def proposals(self):
        return dict(self.found.tables[ExperienceProposals].select("setting", "value").rows())

    @property
    def statuses(self):
        return dict(self.found.tables[ExperienceFindings].select("assumption", "status").rows())

    @property
    def notes(self):
        return {one.code.removeprefix("experience-economy/"): one.parameters for one in self.found.findings}

    def adopted(self, folder):
        """Next year's policy and tables, once the amendment is pasted and its files are copied in."""
        tables = self.found.tables.copy()
        tables[ExperienceCosts] = tables[ExperienceProposals].select("assumption")
        tables[ExperienceAmendment] = amendment(
            PlanFolder(folder).file, self.evidence, tables, self.evidence.base.year + 1
        ).tables[ExperienceAmendment]
        write_proposals(folder, tables)
        with (folder / "plan.toml").open("a") as toml:
            toml.write((folder / "amendment.toml").read_text())
        if (survey := folder / "inputs" / "cmam.csv").exists():
            text = survey.read_text()
            survey.write_text(text + text.partition("\n")[2].replace("2025,", "2026,"))
        step = value(write_plan(folder, census_2026=MEMBER.replace(",10,", ",11,")))[YEAR + 1]
        return replace(step, year=YEAR)


def study(base, *years, history=None, **settings):
    rows = pl.concat(years or [raises(base, [10], 0.03)])
    prices = pl.DataFrame([*(history or {}).items()], ["year", "inflation"], orient="row")
    inputs = Tables({InflationHistory: InflationHistory.conform(prices)})
    evidence = Evidence(base, Experience.model_validate(settings), rows, inputs)
    found = study_economy(evidence)
    for model in found.tables:
        model.validate(found.tables[model])
        assert not found.tables[model].select(model.spec().keys).is_duplicated().any()
    return Study(evidence, found)
