"""The stage that keeps the read log of the year's files."""

from schemas.inputs.admission import FileParts
from schemas.results.intake import FileAccounts
from transforms.stage import Stage
from transforms.step import Step


def _compute(step: Step) -> None:
    step.put(FileAccounts, step.inputs[FileParts])


STAGE = Stage("Read log", _compute, lambda policy: True, optional=(FileParts,), writes=(FileAccounts,))
