"""Made-up members of every status, under provisions that between them give each census column a use."""

from dataclasses import dataclass, field

from tests.plans import plan_toml
from tests.schemas.keys.plans import Plan

PAID = {"retired", "disabled", "beneficiary"}
PENSIONS = {"deferred", *PAID}
VALUED = {"active", "nonvested", *PENSIONS}

_TIER = """
average_years = 3
vesting_years = 5
member_rate = 0.05
unreduced = [{ age = 65, service = 5 }, { age = 55, service = 25 }]
tables.salary_growth = 0.03
tables.termination = 0.04
tables.retirement = 0.5
tables.mortality_active = 0.002
tables.mortality_retired = { male = 0.06, female = 0.05 }
tables.mortality_duty_disabled = 0.08
"""
_ACCRUAL = "accrual = [{ rate = 0.02 }]\n"
_PARTS = """pension.sum = [
    { accrual = [{ rate = 0.025 }], earned_before = "prior_service" },
    { accrual = [{ rate = 0.01 }], earned_from = "prior_service" },
    { account = { credit = 0.03, interest = 0.04, annuity_rate = 0.05 } },
]
"""

MEMBERS = {
    "active": {"birth_date": "1980-06-30", "service": 12, "salary": 60000, "salary_per": "yearly"},
    "deferred": {"birth_date": "1975-06-30", "benefit": 9000},
    "nonvested": {"birth_date": "1980-06-30", "contribution_balance": 4000},
    **{status: {"birth_date": "1960-06-30", "benefit": 20000} for status in sorted(PAID)},
    "died": {},
    "refunded": {},
}


@dataclass(frozen=True)
class Setting:
    """A tier's provisions, the statuses that are tried under them, and cells for the rows of some."""

    provisions: str
    statuses: set[str]
    cells: list[tuple[set[str], dict]] = field(default_factory=list)


SETTINGS = {
    "plain": Setting(_ACCRUAL, set(MEMBERS) - {"nonvested"}),
    "simple": Setting(
        _ACCRUAL + 'cola = { rate = 0.03, kind = "simple", each = "07-01" }\nrefund = { interest = 0.03 }',
        VALUED,
        [
            (PAID, {"original_benefit": 18000}),
            ({"active"}, {"service": "", "hire_date": "2014-01-01", "salary": "", "prior_salary": 58000}),
            ({"deferred"}, {"eligibility_service": 10}),
        ],
    ),
    "anniversary": Setting(
        _PARTS + 'cola = { rate = 0.02, kind = "compound" }\nrefund = { interest = 0.03, better_of = true }\n'
        'form = { kind = "joint_survivor", survivor_share = 0.5 }\ndrop = { years = 3, interest = 0.04 }',
        VALUED,
        [
            ({"nonvested"}, {"form": "life"}),
            (
                {"active"},
                {"prior_service": 4, "salary": "", "salary_per": "", "hourly_rate": 30, "hours": 2000},
            ),
        ],
    ),
    "prorated": Setting(
        _ACCRUAL + 'cola = { rate = 0.02, kind = "compound", each = "01-01", prorate_first = true }\n'
        "drop = { years = 3, interest = 0.04 }",
        PENSIONS,
        [
            ({"retired"}, {"drop_balance": 30000, "drop_end_date": "2027-06-30"}),
            ({"beneficiary"}, {"form": "joint_survivor", "survivor_share": 0.5}),
        ],
    ),
    "certain": Setting(
        _ACCRUAL,
        PENSIONS,
        [
            (PENSIONS, {"form": "certain_life", "certain_years": 10}),
            (PAID, {"start_date": "2020-07-01"}),
            ({"deferred"}, {"start_date": "2040-07-01"}),
        ],
    ),
    "varying": Setting(
        _ACCRUAL + 'refund.interest = "census"\ndeferred_death = {}\nsupplement.until_age = 70\n'
        "reciprocal = { share = 0.1, pay_growth = 0.04 }\n"
        'cola = { rate = 0.02, kind = "compound", each = "01-01", applies_to = 0.6 }',
        VALUED,
        [
            ({"active", "deferred"}, {"interest_rate": 0.03, "contribution_balance": 4000}),
            ({"active"}, {"member_rate": 0.05}),
            (PAID, {"original_benefit": 18000}),
        ],
    ),
    "refunding": Setting(
        _ACCRUAL + 'refund.interest = 0.03\nform.kind = "cash_refund"\n'
        'disability = { form.kind = "life", until_age = 67, least_years = 5 }',
        PENSIONS,
        [(PENSIONS, {"contribution_balance": 40000})],
    ),
    "annuity": Setting(_ACCRUAL, {"active", *PENSIONS}, [(VALUED, {"fund": "core"})]),
    "floored": Setting(_ACCRUAL, {"retired"}, [(PAID, {"fund": "core", "floor_benefit": 15000})]),
}


def _keys_of(setting):
    return _TIER.replace("member_rate = 0.05", 'member_rate = "census"') if setting == "varying" else _TIER


NO_DIVIDENDS = Plan(
    plan_toml()
    + "[valuation]\n"
    + "".join(f"[tiers.{name}]{_keys_of(name)}{one.provisions}\n" for name, one in SETTINGS.items())
    + f"[tiers.other]{_TIER}{_ACCRUAL}refund.interest = 0.01\n",
)
PLAN = NO_DIVIDENDS.having(
    'dividends.core = { hurdle = 0.05, threshold = 0.005, rounding = "nearest", unit = 0.001, floor = true }',
    reserves="year,fund,fund_balance\n2025,core,60000000",
)

# Each column's new value, and the statuses for which it changes the member's result under some provisions.
# member_id and status have tests of their own.
CHANGES = {
    "employer_id": ("B", VALUED),
    "tier": ("other", VALUED),
    "sex": ("M", {"active", *PENSIONS}),
    "birth_date": ("1970-06-30", VALUED),
    "rate_group": ("H", VALUED),
    "fund": ("third", VALUED),
    "service": (26, {"active", "deferred"}),
    "salary": (70000, {"active"}),
    "benefit": (22000, PENSIONS),
    "original_benefit": (16000, PAID),
    "floor_benefit": (12000, PAID),
    "start_date": ({"deferred": "2043-07-01", None: "2025-09-01"}, PENSIONS),
    "contribution_balance": (300000, VALUED - {"disabled", "beneficiary"}),
    "form": ("joint_survivor", PENSIONS),
    "survivor_share": (0.75, PENSIONS),
    "survivor_birth_date": ("1985-06-30", PENSIONS),
    "survivor_sex": ("F", PENSIONS),
    "certain_years": (15, PENSIONS),
    "eligibility_service": (26, {"active", "deferred"}),
    "prior_service": (8, {"active"}),
    "cash_balance": (50000, {"active"}),
    "cola_rate": (0.01, PENSIONS),
    "disability_kind": ("duty", {"disabled"}),
    "drop_balance": (40000, {"retired"}),
    "drop_end_date": ({"retired": "2028-06-30", None: "2020-06-30"}, {"retired"}),
    "member_rate": (0.08, {"active"}),
    "interest_rate": (0.05, {"active", "deferred"}),
    "supplement": (3000, {"retired"}),
    "benefit_without_cola": (1000, PENSIONS),
    "pop_up_benefit": (25000, PENSIONS),
    "deferred_growth": (0.03, {"deferred"}),
    "benefit_end_date": ("2030-06-30", PAID),
    "count": (2.5, VALUED),
    "hire_date": ("2010-01-01", {"active"}),
    "prior_salary": (65000, {"active"}),
    "hourly_rate": (35, {"active"}),
    "hours": (1800, {"active"}),
    "salary_per": ("quarterly", {"active"}),
}


def member(setting, status):
    row = {"employer_id": "A", "status": status}
    if status in VALUED:
        row |= {"tier": setting, "sex": "F", "rate_group": "G", "fund": "main"}
    row |= MEMBERS[status]
    for statuses, cells in SETTINGS[setting].cells:
        row |= cells if status in statuses else {}
    return row


def new_value(setting, status, column):
    tiers_own = setting == "anniversary" and status != "beneficiary"
    if column == "form" and (tiers_own or "form" in member(setting, status)):
        return "life"
    if setting == "plain" and column in ("cola_rate", "drop_balance"):
        return 0  # Any more is rejected there.
    value = CHANGES[column][0]
    return value.get(status, value[None]) if isinstance(value, dict) else value
