"""Computing a recorded experience study again, from its evidence and its base valuation."""

from pydantic import ValidationError

from flows.audit.reproduction import Reproduction
from flows.experience.study import computed, notes
from flows.plan.versions import stored_step
from schemas.catalog import declared
from schemas.errors import Breach, Refusal
from schemas.policy.experience import Experience
from schemas.results.experience_evidence import ExperienceExposures
from schemas.results.experience_proposals import ExperienceAmendment
from schemas.results.experience_study import (
    ExperienceEvent,
    ExperienceExclusions,
    ExperienceInputs,
    ExperienceNotes,
    ExperiencePeriods,
    ExperienceStudies,
    ExperienceYears,
)
from transforms.experience.evidence import Evidence
from transforms.experience.scope import followed
from warehouse.comparison import compare
from warehouse.manifest import code_version
from warehouse.record import EventManifest, Record

_NOT_COMPUTED = (
    *(ExperienceStudies, ExperienceExposures, ExperienceInputs, ExperiencePeriods, ExperienceExclusions),
    *(ExperienceNotes, ExperienceAmendment),
)
"""The evidence, what was said of the files that it came from, and an amendment to that day's plan.toml."""


def stored_evidence(record: Record, study: EventManifest) -> Evidence:
    tables = record.results(study)
    settings = Experience.model_validate_json(tables[ExperienceStudies]["settings"].item())
    base = stored_step(record, record.base(study))
    return Evidence(base, settings, tables[ExperienceExposures], record.inputs(study))


def reproduce_study(record: Record, study: EventManifest) -> Reproduction:
    stored, found = record.results(study), Reproduction()
    try:
        evidence = stored_evidence(record, study)
        fresh = computed(evidence)
    except (Refusal, Breach, ValidationError) as error:
        if isinstance(error, Refusal) and {one.code for one in error.faults} == {"purge/rows-purged"}:
            return Reproduction(purged=True)
        found.differences.append(f"it can no longer be computed: {error}")
        return found
    fresh.tables[ExperienceYears] = followed(evidence)
    other_code = study.code_version != code_version()
    for name, model in declared(ExperienceEvent).items():
        if model in _NOT_COMPUTED or (model not in stored and model not in fresh.tables):
            continue
        if other_code and model not in stored:
            found.notes.append(f"{name} was not recorded, so it is not compared")
            continue
        unrecorded = model.spec().columns.keys() - record.columns(study, model) if other_code else set()
        changes = compare(model, stored[model], fresh.tables[model], without=frozenset(unrecorded))
        found.differences.extend(f"{name}, {line}" for line in changes.lines())
        found.tables += 1
        found.rows += stored[model].height
    new = notes(fresh.findings).join(stored[ExperienceNotes], on="message", how="anti")
    lines = (f"experience_notes lacks {code} as it is now worded" for code in new["code"])
    (found.notes if other_code else found.differences).extend(lines)
    return found
