from pathlib import Path
from typing import Annotated

from cyclopts import Parameter

from pensionflow._cli import terminal
from schemas.errors import Refusal
from schemas.findings import Finding

_MOST_ERRORS = 5


def import_ppd(
    file: Annotated[Path, Parameter(help="The Public Plans Database, or Reason Foundation's state data.")],
    folder: Annotated[Path, Parameter(help="A new or empty folder; with --peers-only, a plan folder.")],
    /,
    *,
    plan: Annotated[str | None, Parameter(help="The plan's ppd_id, or its name or part of it.")] = None,
    through: Annotated[int | None, Parameter(help="The last year to import. Default: the file's.")] = None,
    peers_only: Annotated[
        bool, Parameter(help="Write only inputs/peers.csv, without the plan named by --plan.", negative=())
    ] = False,
) -> None:
    """Make a plan folder from a system's published history, with the other systems as its peers."""
    from flows.ppd.folder import add_peers, write_plan
    from flows.ppd.source import read_source

    if peers_only and through is not None:
        raise Refusal.of("import-ppd/through-with-peers-only", "--through")
    source = read_source(file, peers_only)
    key = None if plan is None else source.find(plan)
    if peers_only:
        terminal.say(add_peers(source, key, folder))
        for line in source.passed_over(peers_only=True):
            terminal.say(line)
        terminal.say("The next run stores them, in a new version of each year that has peers.")
        return
    if key is None:
        raise Refusal.of("import-ppd/no-plan-named", "--plan")
    history, peers = write_plan(source, key, folder, through)
    first, last = history.rows[0], history.rows[-1]
    terminal.say(f"Made {folder}: {last.cells.get('name', key)}, {first.year} to {last.year}. {peers}")
    for line in source.passed_over():
        terminal.say(line)
    if history.left_out:
        terminal.warn(Finding.of("import-ppd/years-left-out"))
        for error in history.left_out[:_MOST_ERRORS]:
            terminal.say(f"- {error}")
        if len(history.left_out) > _MOST_ERRORS:
            terminal.say(f"- ... and more, in {folder / 'README.md'}.")
        if source.plans[key][0].year < first.year - 1:
            terminal.say(f"--through {first.year - 1} imports the years before {first.year} instead.")
    terminal.say(f"Review what plan.toml marks ASSUMED, then: pensionflow run {folder}")
