"""The keys of a printed grid are changed where their effect on the census is worked out."""

ELSEWHERE = [(("inputs", "grids"), "tests/schemas/sources/printed/test_settings.py")]
