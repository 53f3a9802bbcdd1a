"""The columns of `test_lives`. Each life's own data is changed under a tier that reads it."""

from datetime import date

from tests.schemas.columns.cases import cases, table
from tests.schemas.columns.members import NO_DIVIDENDS
from tests.schemas.keys.plans import VALUED

FIGURES = {"present_value_of_benefits": 9e4, "accrued_liability": 5e4, "normal_cost": 4e3}
FIGURES |= {"present_value_of_pay": 6e5}
ACTIVE = {"status": "active", "birth_date": "1980-06-30", "service": 12, "salary": 60000}
DEFERRED = {"status": "deferred", "birth_date": "1975-06-30", "benefit": 9000}
RETIRED = {"status": "retired", "birth_date": "1960-06-30", "benefit": 20000}
JOINT = {"form": "joint_survivor", "survivor_share": 0.5, "survivor_birth_date": "1962-06-30"}
JOINT |= {"survivor_sex": "M", "pop_up_benefit": 22000}
CENSUS = "member_id,employer_id,status,tier,sex,birth_date,benefit\n1,A,retired,plain,F,1950-06-30,9000"


def own(tier, changes, **cells):
    life = table(year=2025, member_id="x", tier=tier, sex="F", accrued_liability=5e4, **cells)
    return cases(NO_DIVIDENDS.having(census_2025=CENSUS, test_lives=life), "test_lives", **changes)


def of_census(**cells):
    return VALUED.having(test_lives=table(year=2025, member_id="1", **cells))


READ = [
    *cases(of_census(**FIGURES), "test_lives", echo="given", **dict.fromkeys(FIGURES, 7000.0)),
    *cases(of_census(**FIGURES), "test_lives", member_id="2"),
    *cases(
        of_census(benefit_kind="retirement", normal_cost=9),
        "test_lives",
        echo="benefit",
        benefit_kind="refund",
    ),
    *own("plain", {"tier": "simple", "sex": "M", "birth_date": date(1975, 6, 30)}, **ACTIVE),
    *own("plain", {"service": 20, "salary": 7e4, "eligibility_service": 26}, **ACTIVE, eligibility_service=9),
    *own(
        "anniversary", {"prior_service": 8, "cash_balance": 9e4}, **ACTIVE, prior_service=4, cash_balance=2e4
    ),
    *own(
        "varying",
        {"member_rate": 0.08, "interest_rate": 0.05, "contribution_balance": 9e4},
        **ACTIVE | {"member_rate": 0.05, "interest_rate": 0.03, "contribution_balance": 4e3},
    ),
    *own(
        "varying",
        {"deferred_growth": 0.01},
        **DEFERRED | {"deferred_growth": 0.03, "interest_rate": 0.03, "contribution_balance": 4e3},
    ),
    *own(
        "varying",
        {"supplement": 5e3, "benefit_without_cola": 9e3, "cola_rate": 0.03},
        **RETIRED | {"supplement": 3e3, "benefit_without_cola": 4e3, "cola_rate": 0.01},
    ),
    *own("plain", {"status": "retired", "benefit": 1e4}, **DEFERRED),
    *own("simple", {"original_benefit": 15e3}, **RETIRED, original_benefit=18e3),
    *own("plain", {"form": "life", "survivor_share": 0.75, "pop_up_benefit": 25e3}, **RETIRED, **JOINT),
    *own("plain", {"survivor_birth_date": date(1985, 6, 30), "survivor_sex": "F"}, **RETIRED, **JOINT),
    *own(
        "plain",
        {"certain_years": 15, "start_date": date(2024, 7, 1)},
        **RETIRED | {"form": "certain_life", "certain_years": 10, "start_date": "2020-07-01"},
    ),
    *own("plain", {"benefit_end_date": date(2035, 6, 30)}, **RETIRED, benefit_end_date="2030-06-30"),
    *own(
        "plain", {"disability_kind": "duty"}, **RETIRED | {"status": "disabled"}, disability_kind="ordinary"
    ),
    *own(
        "prorated",
        {"drop_balance": 5e4, "drop_end_date": date(2028, 6, 30)},
        **RETIRED | {"drop_balance": 3e4, "drop_end_date": "2027-06-30"},
    ),
]
MATCHED = [
    *cases(of_census(employer_id="A", fund="main", **FIGURES), "test_lives", employer_id="B", fund="other"),
    *cases(of_census(**FIGURES), "test_lives", year=2026),
]
SHOWN = cases(
    of_census(rate_group="A", floor_benefit=1, count=2, **FIGURES),
    "test_lives",
    rate_group="B",
    floor_benefit=2,
    count=3,
)
