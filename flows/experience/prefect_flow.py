"""The Prefect flow of an experience study. Its logs have counts of rows, and nothing about any member."""

from pathlib import Path

from prefect import flow, get_run_logger, task

from flows import progress
from flows.experience.gathering import Gathered, gather
from flows.experience.request import Request
from flows.experience.study import PARTS, Recorded, reject_unfit_folder, to_record, written
from flows.hosting.errors import guarded
from flows.hosting.session import finished
from flows.orchestration.options import IN_MEMORY, ON_FILES, Held
from flows.orchestration.plan_run import plan_run, run_name
from flows.plan.folder import PlanFolder
from flows.plan.member_data import among_members
from schemas.findings import Finding
from schemas.formats import counted
from schemas.results.experience_proposals import ExperienceProposals
from schemas.results.experience_study import ExperienceFindings
from transforms.experience.evidence import Studied
from warehouse.record import Record


@task(name="Gather the evidence", task_run_name="Gather the evidence", **ON_FILES)
def gather_evidence(folder: PlanFolder, record: Record, request: Request) -> Held[Gathered]:
    """The base valuation, each year's exposures, and the study's other inputs."""
    with guarded(members=True):
        gathered = gather(folder, record, request)
        rows = counted(gathered.evidence.exposures.height, "row")
        get_run_logger().info(f"Beside {gathered.run.label}: {rows} of exposures.")
        return Held(gathered)


@task(name="Study a part", task_run_name="{name}", retries=0, **IN_MEMORY)
def study_part(name: str, gathered: Held[Gathered]) -> Held[Studied]:
    """Some of the assumptions: what happened, and what is proposed."""
    with guarded(members=True), among_members():
        part = PARTS[name](gathered.value.evidence)
        get_run_logger().info(f"{counted(part.tables[ExperienceProposals].height, 'setting')} proposed.")
        return Held(part)


@task(name="Price the proposals", task_run_name="Price the proposals", retries=0, **IN_MEMORY)
def price_proposals(
    folder: PlanFolder, gathered: Held[Gathered], parts: list[Held[Studied]]
) -> Held[Studied]:
    """All that is recorded, with the cost of each assumption and the amendment."""
    with guarded(members=True), among_members():
        return Held(to_record(folder, gathered.value, [part.value for part in parts]))


@task(name="Write the study's files", task_run_name="Write the study's files", **ON_FILES)
def write_files(
    folder: PlanFolder, record: Record, event: Held[str], findings: Held[list[Finding]], out: Path | None
) -> Held[Recorded]:
    """The report, the workbook, the proposed tables and the amendment."""
    with guarded(members=False):
        recorded = written(folder, record, event.value, findings.value, out)
        get_run_logger().info(f"The report is {recorded.files.report}.")
        return Held(recorded)


@flow(name="experience-study", flow_run_name=run_name, persist_result=False, retries=0)
def experience_flow(plan: Path, results: Path, request: Request, out: Path | None = None) -> Recorded:
    """Study the experience up to a stored valuation, record the study, and write its files."""
    with plan_run("experience study", plan, results, request.year) as run:
        reject_unfit_folder(run.record, out)
        gathered = gather_evidence(run.folder, run.record, request)
        base, parts = gathered.value.run, []
        run.name_for(base.year)
        for name in PARTS:
            progress.began("Studying", name)
            parts.append(study_part(name, gathered))
        progress.began(price_proposals.name)
        study = price_proposals(run.folder, gathered, parts)
        event = run.publish_beside(base, Held(study.value.tables), "the study", study)
        found = study.value.tables[ExperienceFindings].select("assumption", "status")
        changes = counted(found.filter(status="change").height, "assumption")
        run.sum_up("experience", f"The study proposes to change {changes}.", found.columns, found.rows())
        progress.began(write_files.name)
        return finished(write_files(run.folder, run.record, event, Held(study.value.findings), out).value)
