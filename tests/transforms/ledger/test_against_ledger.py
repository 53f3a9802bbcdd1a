"""Random plans, in which every two settings meet, against the plain ledger."""

from itertools import combinations

import pytest

from schemas.results.contributions import AccountContributions, ContributionRates
from schemas.results.funding import FundedStatus
from schemas.results.layers import Layers
from tests.plans import value
from tests.seeds import seeds, slow_except
from tests.transforms.ledger.plans import SETTINGS, RandomPlan

# At 11 an estimate has an amendment, and at 18 a merger of rate groups with different lags.
SEEDS = sorted({*seeds(8), 11, 18})


def test_every_two_settings_meet_in_some_rate_groups_year():
    met = [settings for seed in SEEDS for settings in RandomPlan(seed).met]
    assert [pair for pair in combinations(SETTINGS, 2) if sum(set(pair) <= one for one in met) < 2] == []


def by_period(layers):
    """Dollars by the years left, since the two need not name or join their layers alike."""
    sums = {}
    for years, *dollars in layers:
        for name, amount in zip(("balance", "due", "payment"), dollars, strict=True):
            sums[years, name] = sums.get((years, name), 0.0) + amount
    return sums


@pytest.mark.parametrize("seed", slow_except(SEEDS, 18))
def test_assets_layers_and_rates_are_the_ledgers(tmp_path, seed):
    plan = RandomPlan(seed)
    for year, step in value(plan.write(tmp_path)).items():
        results, book = step.results, plan.books[year]
        rates = dict(results[ContributionRates].select("rate_group", "contribution_rate").rows())
        assert rates.keys() == book.keys()
        for group, held in book.items():
            for name, account in held.items():
                place = f"{year} {group} {name}"
                status, layers, bill = (
                    results[model].filter(rate_group=group, account=name)
                    for model in (FundedStatus, Layers, AccountContributions)
                )
                funding = status.select("actuarial_assets", "accrued_liability").row(0)
                assert funding == pytest.approx((account.assets, account.liability), abs=0.25), place
                got = by_period(layers.select("years_remaining", "balance", "payment_due", "payment").rows())
                want = by_period((one.years, one.balance, one.due, one.payment) for one in account.layers)
                nothing = dict.fromkeys(got | want, 0.0)
                assert nothing | got == pytest.approx(nothing | want, abs=0.25), place
                billed = bill.select("adc_rate", "contribution_rate").row(0)
                assert billed == pytest.approx((account.adc, account.rate), abs=1e-7), place
            assert rates[group] == pytest.approx(sum(account.rate for account in held.values()), abs=1e-7)
