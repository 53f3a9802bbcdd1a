import pytest

from schemas.errors import Refusal
from schemas.policy import Policy
from schemas.policy.file import PlanFile
from schemas.policy.unused import unused_settings
from tests.plans import plan_toml
from tests.rejections import rejected

BASE = plan_toml(year=2020, rate=None, assumptions='assumed_return = "7.25%"')
CLOSED = '[amortization]\nmethod = "closed"\nyears = 30\npattern = "level_dollar"\n'


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_marks_and_windows_line_endings_read_the_same(tmp_path, encoding):
    (tmp_path / "plan.toml").write_bytes(BASE.replace("\n", "\r\n").encode(encoding))
    assert PlanFile.read(tmp_path).first.assumptions.assumed_return == 0.0725


@pytest.mark.parametrize(
    ("text", "code", "details"),
    [
        (
            BASE + "[assets]\ncorridoor = 0.2",
            "settings/unknown-key",
            {"place": "plan.toml, assets.corridoor", "nearest": "corridor"},
        ),
        (BASE + "[asets]", "settings/unknown-key", {"nearest": "assets"}),
        (BASE.replace('"7.25%"', "7.25"), "settings/rate-not-a-fraction", {"fraction": 0.0725}),
        (
            BASE.replace('"7.25%"', "nan"),
            "settings/wrong-type-or-range",
            {"place": "plan.toml, assumptions.assumed_return"},
        ),
        (BASE + "[assets", "plan/invalid-toml", {}),
        (BASE + CLOSED + "max_years = 25", "settings/period-over-max-years", {"limit": 25}),
        (BASE + CLOSED + "lag = 1", "settings/no-payroll-growth", {}),
        (BASE + "[[amendments]]\nassets.years = 3", "settings/amendment-without-year", {}),
        (
            BASE + "[[amendments]]\nfrom_year = 2030\nassets.years = 0",
            "settings/wrong-type-or-range",
            {"place": "plan.toml, assets.years (as amended from 2030)"},
        ),
        (
            BASE + "[[amendments]]\nfrom_year = 2030\nassumptions.assumed_return = 0.07",
            "settings/not-amendable",
            {"place": "plan.toml, amendment from 2030, assumptions.assumed_return"},
        ),
    ],
)
def test_an_error_names_the_key_and_the_cause(text, code, details):
    with rejected(code, **details):
        PlanFile.parse(text)


def test_all_errors_come_at_once():
    with pytest.raises(Refusal) as refusal:
        PlanFile.parse(BASE + '[assets]\nyears = 0\nmethod = "mean"\ncoridor = 0.2')
    assert len(refusal.value.faults) == 3


def test_amendments_apply_from_their_year_in_date_order():
    later = "[[amendments]]\nfrom_year = 2025\nassets.years = 7\n"
    earlier = "[[amendments]]\nfrom_year = 2022\nassets.years = 3\n"
    file = PlanFile.parse(BASE + "[assets]\n" + later + earlier)
    assert [file.policy(year).assets.years for year in (2021, 2022, 2024, 2025)] == [5, 3, 3, 7]


def test_a_closed_period_dates_from_the_amendment_that_sets_it():
    file = PlanFile.parse(BASE + CLOSED + "[[amendments]]\nfrom_year = 2025\namortization.years = 20")
    assert [file.policy(year).amortization.closed_from for year in (2024, 2030)] == [2020, 2025]


def test_a_setting_without_effect_is_reported():
    (warning,) = unused_settings(PlanFile.parse(BASE + '[assets]\nmethod = "market"\nyears = 4'))
    assert (warning.code, warning.parameters["key"]) == ("settings/unused", "assets.years")
    assert not unused_settings(
        PlanFile.parse(BASE + '[assets]\nyears = 4\n[funds.v.assets]\nmethod = "market"')
    )


def test_a_stored_policy_reads_back_the_same():
    policy = PlanFile.parse(BASE + CLOSED + "[classes.small.amortization]\nyears = 10").first
    assert Policy.model_validate(policy.resolved()).values_like(policy)
