"""The keys of `[experience]` that bear on decrements. They act on a study, and not on a valuation."""

_EXPOSURES = "tests/transforms/experience/test_decrements.py"
_PROPOSALS = "tests/transforms/experience/test_decrement_proposals.py"
_CANDIDATES = "tests/transforms/experience/test_candidates.py"
ELSEWHERE = [
    *((("experience", key), _EXPOSURES) for key in ("other_exits", "retirements_before_eligibility")),
    *((("experience", key), _PROPOSALS) for key in ("confidence", "credibility", "decrements")),
    *((("experience", key), _CANDIDATES) for key in ("scales", "standard_tables")),
]
