"""A year valued on today's files, with nothing recorded."""

from flows.plan.folder import PlanFolder
from flows.plan.versions import is_up_to_date, stored_step
from flows.stages import compute
from flows.year_end.valuation import due_steps
from transforms.step import Step
from warehouse.record import Record


class Today:
    """The plan as it stands: its recorded versions, and the years that its files have since changed."""

    def __init__(self, folder: PlanFolder, record: Record, year: int) -> None:
        self.folder, self.record, self.year = folder, record, year
        # Again, or a correction since the run would pass for the effect of the what-if.
        self.due = {
            step.year: compute(step, gated=False) for step in due_steps(folder, record, year, again=True)
        }

    def current(self, year: int) -> Step:
        """What the next year would start from."""
        adopted = self.record.adopted(self.folder.plan.id, year)
        return stored_step(self.record, adopted) if adopted else self.valued(year)

    def valued(self, year: int) -> Step:
        """The year on today's files."""
        if year in self.due:
            return self.due[year]
        latest = self.record.latest(self.folder.plan.id, year)
        assert latest
        return stored_step(
            self.record, self.record.find(latest.plan_id, year) if self._holds(year) else latest
        )

    def _holds(self, year: int) -> bool:
        """Whether the year's current version is that of today's files."""
        current = self.record.current(self.folder.plan.id, year)
        if current is None or year in self.due:
            return False
        parent = self.record.current(current.plan_id, year - 1) if current.parent_run_id else None
        alone = current == self.record.latest(current.plan_id, year)
        return alone or is_up_to_date(self.folder, self.record, current, parent, again=True)

    def columns(self) -> dict[str, Step]:
        current = self.record.current(self.folder.plan.id, self.year)
        columns = (
            {f"Current, version {current.version}": stored_step(self.record, current)} if current else {}
        )
        return columns if self._holds(self.year) else columns | {"Today's files": self.valued(self.year)}
