"""One delivery of a made-up census, and the faults that strike it and its run."""

import os
import random
import resource
import signal
from collections.abc import Callable
from contextlib import suppress

from benchmarks.soak.site import YEAR, Site

HEADER = "member_id,employer_id,status,tier,sex,birth_date,benefit\n"
MEMBERS = 20
_OF_UPLOADS = ("slow upload", "partial delivery")
_LONGEST_WAIT = 12.0


def drawn(count: int, seeded: random.Random) -> list[str]:
    """Equally many of each kind, as far as the count allows."""
    kinds = [*_OF_UPLOADS, *_OF_PROCESSES]
    found = [kinds[number % len(kinds)] for number in range(count)]
    seeded.shuffle(found)
    return found


def deliver(site: Site, number: int, kinds: list[str], seeded: random.Random) -> float:
    """Gives the total of its pensions, which no other delivery, and no part of this one, has."""
    pensions = {"A": 20_000 + number, "B": 30_000 + 100 * number}
    files = {
        site.census / f"{employer}.csv": HEADER
        + "".join(
            f"{employer}{n},{employer},retired,one,F,{YEAR - 70}-06-01,{pension}\n" for n in range(MEMBERS)
        )
        for employer, pension in pensions.items()
    }
    (first, whole), (second, rest) = files.items()
    marker, upload = site.census / "READY", second.with_name(f"{second.name}.filepart")
    marker.unlink(missing_ok=True)
    first.write_text(whole)
    for kind in kinds:
        if kind in _OF_UPLOADS:
            # Each is cut inside a pension. A partial delivery has the file's own name already.
            (upload if kind == "slow upload" else second).write_text(rest[: -seeded.randint(2, 3)])
            site.pause(seeded.uniform(2, 10))
    upload.write_text(rest)
    upload.replace(second)
    marker.touch()
    for kind in kinds:
        if kind in _OF_PROCESSES:
            _OF_PROCESSES[kind](site, seeded)
    return MEMBERS * sum(pensions.values())


def _at_a_bad_moment(site: Site, seeded: random.Random) -> None:
    """The moment that a version is recorded, or any moment of a run. With no run, it strikes anyway."""
    record = site.plan / "results/record"
    before, delay, at_recording = (
        len(list(record.glob("*/*/run-*"))),
        seeded.uniform(0, 6),
        seeded.random() < 0.5,
    )
    site.wait_for(lambda: site.is_up("serve") and site.is_up("server"), "the restarts")
    if site.wait_for(site.runs, "a run", _LONGEST_WAIT):
        site.wait_for(
            lambda: len(list(record.glob("*/*/run-*"))) > before or not site.runs(),
            "a version",
            _LONGEST_WAIT if at_recording else delay,
        )


def _signaled(name: str, number: int) -> Callable[[Site, random.Random], None]:
    def fault(site: Site, seeded: random.Random) -> None:
        _at_a_bad_moment(site, seeded)
        site.wait_for(lambda: site.is_up(name), f"{name} to start")
        site.processes[name].send_signal(number)
        process = site.processes[name]
        site.wait_for(lambda: process.poll() is not None, f"{name} to end")

    return fault


def _kill_run(site: Site, seeded: random.Random) -> None:
    if not site.runs():  # Sent again, the marker starts a run that has nothing new to value.
        (site.census / "READY").touch()
    while True:
        _at_a_bad_moment(site, seeded)
        if runs := site.runs():
            break
        (site.census / "READY").touch()
    for run in runs:
        with suppress(ProcessLookupError):
            os.kill(run, signal.SIGKILL)


def _fill_disk(site: Site, seeded: random.Random) -> None:
    """A limit on files' sizes stands for the full disk. The largest lets all but the warehouse be written."""

    def limit(size: int) -> None:
        for process in (site.processes["serve"].pid, *site.runs()):
            with suppress(ProcessLookupError):
                resource.prlimit(process, resource.RLIMIT_FSIZE, (size, resource.RLIM_INFINITY))

    site.wait_for(site.runs, "a run", _LONGEST_WAIT)
    limit(seeded.choice((0, 4096, 1_000_000)))
    site.pause(seeded.uniform(5, 12))
    for _ in range(2):  # A run may have inherited the limit in between.
        limit(resource.RLIM_INFINITY)


def _webhook_down(site: Site, seeded: random.Random) -> None:
    site.webhook_is_down = True
    _at_a_bad_moment(site, seeded)
    site.wait_for(lambda: not site.runs(), "the run to end", _LONGEST_WAIT)
    site.webhook_is_down = False


_OF_PROCESSES = {
    "run killed": _kill_run,
    "serve killed": _signaled("serve", signal.SIGKILL),
    "serve stopped": _signaled("serve", signal.SIGTERM),
    "server killed": _signaled("server", signal.SIGKILL),
    "full disk": _fill_disk,
    "webhook down": _webhook_down,
}
