"""The study of mortality, retirement, termination and disability."""

from transforms.experience.decrements.study import study_decrements

__all__ = ["study_decrements"]
