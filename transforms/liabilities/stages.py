"""The stages that value the census."""

from transforms.step import Stage

STAGES: tuple[Stage, ...] = ()
