"""The keys of `[experience]` for the assumptions that are not decrements. No valuation shows their effect."""

_FILES = {
    "pay": "test_pay",
    "inflation": "test_markets",
    "investment_return": "test_markets",
    "cola": "test_colas",
    "dependents": "test_dependents",
}
ELSEWHERE = [(("experience", key), f"tests/transforms/experience/{name}.py") for key, name in _FILES.items()]
