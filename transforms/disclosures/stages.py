"""The stages that make the required disclosures."""

from transforms.step import Stage

STAGES: tuple[Stage, ...] = ()
