"""The keys of `[experience]` that say what is studied. No valuation shows their effect."""

_KEYS = (
    *("from_year", "to_year", "periods"),
    *("exclude_years", "exclude_employers", "exclude_rate_groups", "exclude_tiers"),
)
ELSEWHERE = [(("experience", key), "tests/flows/experience/test_gathering.py") for key in _KEYS]
