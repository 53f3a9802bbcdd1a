"""What a study reads besides censuses: its own input files, and the candidate tables."""

import polars as pl

from flows.plan.findings import shown, under_settings
from flows.plan.folder import PlanFolder
from schemas import decrements
from schemas.errors import reject
from schemas.findings import Finding
from schemas.inputs.admission import FileParts
from schemas.inputs.decrements import DecrementRates
from schemas.inputs.study import StudyInput
from schemas.policy.experience import Experience
from schemas.sources.read_log import findings_in
from schemas.table import Tables


def study_inputs(folder: PlanFolder, settings: Experience, valued: Tables) -> tuple[Tables, list[Finding]]:
    """`Evidence.inputs`, and the warnings from reading them. The tables in `valued` stay as they are."""
    inputs = Tables({model: folder.inputs[model] for model in folder.inputs if issubclass(model, StudyInput)})
    named = ((f"experience.{path}", key, rates) for path, key, rates in settings.named_tables())
    candidates, current = decrements.load_named(folder.path, named), valued[DecrementRates]
    others = candidates[DecrementRates].filter(
        ~pl.col("stored_as").is_in(current["stored_as"].unique().implode())
    )
    inputs[DecrementRates] = pl.concat([current, others])
    log = folder.read_log.filter(pl.col("input").is_in([model.spec().name for model in inputs]))
    found = under_settings(folder.file, [*findings_in(log), *findings_in(candidates[FileParts])], due=())
    reject(shown(found, "error"))
    return inputs, shown(found, "warning")
