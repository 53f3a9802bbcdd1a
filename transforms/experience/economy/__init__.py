"""The study of pay, inflation, COLAs, the investment return and dependents."""

from transforms.experience.economy.study import study_economy

__all__ = ["study_economy"]
