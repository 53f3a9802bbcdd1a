"""A what-if in the terminal."""

from flows.preview.what_if import Preview
from flows.year_end.headlines import headlines
from flows.year_end.summary import side_by_side
from pensionflow._cli import terminal


def show_preview(found: Preview) -> None:
    headers, rows = side_by_side({name: headlines(step.results) for name, step in found.columns.items()})
    differs = [len(set(row[len(found.today) :])) > 1 for row in rows]
    terminal.say()
    terminal.show_table(
        [*headers, ""],
        [[*row, "*" * marked] for row, marked in zip(rows, differs, strict=True)],
        title=f"{found.base.policy.plan.name}, {found.base.year}",
    )
    terminal.say()
    terminal.say(f"What if {', and '.join(found.changed)}.")
    terminal.say("* marks what that changes." if any(differs) else "That changes none of these figures.")
    terminal.show_findings(found.findings)
    terminal.show_version_warnings(found.version_warnings)
    terminal.say("Nothing was recorded.")
