import polars as pl

from pensionflow._demo.population import Population, Scheme, Tier, censuses

POPULATION = Population(3000, 30, (Scheme((Tier("old", simple_cola=0.03), Tier("new", 2011))),))


def test_a_seed_fixes_the_people():
    first, again, other = (dict(censuses(POPULATION, range(2024, 2026), seed))[2025] for seed in (1, 1, 2))
    assert first.equals(again)
    assert not first.equals(other)


def test_successive_years_follow_the_same_people():
    before, after = (census for _, census in censuses(POPULATION, range(2024, 2026)))
    assert (before.height, before["employer_id"].n_unique()) == (3000, 30)
    assert before.filter(status="active").height == after.filter(status="active").height
    both = before.join(after, on="member_id", suffix="_now")
    assert both.height > 0.9 * before.height
    for fixed in ("birth_date", "sex", "employer_id", "tier"):
        assert both[fixed].equals(both[f"{fixed}_now"])
    stayed = both.filter(status="active", status_now="active")
    assert stayed.select((pl.col("service_now") - pl.col("service") - 1).abs().max()).item() < 0.011
    assert set(both.filter(status="retired")["status_now"]) == {"retired"}
