"""A what-if in the terminal."""

from flows.preview.what_if import Preview
from flows.year_end.headlines import headlines
from flows.year_end.summary import side_by_side
from pensionflow._cli import terminal


def show_preview(found: Preview) -> None:
    headers, rows = side_by_side({name: headlines(step.results) for name, step in found.columns.items()})
    # A what-if is compared with today's files, and with none those are compared with the record.
    compared = len(found.today) if found.what_ifs else 1
    differs = [len(set(row[compared:])) > 1 for row in rows]
    terminal.say()
    terminal.show_table(
        [*headers, ""],
        [[*row, "*" * marked] for row, marked in zip(rows, differs, strict=True)],
        title=f"{found.base.policy.plan.name}, {found.base.year}",
    )
    terminal.say()
    if found.what_ifs:
        terminal.say(f"What if {', and '.join(found.changed)}.")
        terminal.say("* marks what that changes." if any(differs) else "That changes none of these figures.")
    else:
        terminal.say("This is the plan as it stands. Give --set or --market-return for a what-if.")
        if any(differs):
            terminal.say("* marks where today's files differ from the recorded version.")
        elif len(found.today) > 1:
            terminal.say("Today's files differ from the recorded version in none of these figures.")
    terminal.show_findings(found.findings)
    terminal.show_version_warnings(found.version_warnings)
    terminal.say("Nothing was recorded.")
