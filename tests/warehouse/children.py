"""Real processes that run a plan, and meet a failure on the way."""

import importlib
import io
import multiprocessing
import os
import signal
import subprocess
import sys
import warnings
from contextlib import contextmanager, redirect_stderr, redirect_stdout
from pathlib import Path

from pensionflow._cli.main import main
from schemas.errors import Refusal
from tests.warehouse.small_plan import publish
from warehouse import database, disk, lock, manifest, views

PATIENCE = 120
_IMPORTED_LATE = ["pyarrow.dataset", "pandas", "hypothesis", "pandera.backends.polars.container"]
_CHANGES = {"os.mkdir", "os.rename", "os.remove", "os.chmod", "shutil.copyfile"}


class Run:
    """A run in a process of its own. `failure(pipe, *arguments)` is called there first."""

    def __init__(self, plan, failure=None, *arguments):
        # Each is forked from one process that has done the imports, and nothing else.
        context = multiprocessing.get_context("forkserver")
        context.set_forkserver_preload([__name__, *_IMPORTED_LATE])
        self.pipe, theirs = context.Pipe()
        self.process = context.Process(target=_run, args=(theirs, plan, failure, arguments), daemon=True)
        self.process.start()
        theirs.close()

    def hear(self):
        assert self.pipe.poll(PATIENCE)
        return self.pipe.recv()

    def end(self):
        """What the run recorded, or its errors' codes, or `killed`."""
        try:
            return self.hear()
        except EOFError:
            self.process.join(PATIENCE)
            return "killed" if self.process.exitcode == -signal.SIGKILL else "crashed"
        finally:
            self.process.join(PATIENCE)


def _codes(rejection):
    return " ".join(error.code for error in rejection.faults)


def _run(pipe, plan, failure, arguments):
    if failure:
        failure(pipe, *arguments)
    try:
        pipe.send([run.label for run in publish(plan).recorded])
    except Refusal as rejection:
        pipe.send(_codes(rejection))


def as_user(user, *words, room=None):
    """A command's exit status and output, as (uid, other groups), or with only so much room in a file."""
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload([__name__, *_IMPORTED_LATE])
    with context.Pool(1) as pool:
        return pool.apply_async(_command, (user, list(map(str, words)), room)).get(PATIENCE)


def _command(user, words, room):
    if room is not None:
        out_of_space(None, room)
    if user:
        _become(*user)
    output = io.StringIO()
    with redirect_stdout(output), redirect_stderr(output):
        if words[0] != "run":
            return main(words), output.getvalue()
        try:
            return 0, " ".join(run.label for run in publish(Path(words[1])).recorded)
        except Refusal as rejection:
            return 1, _codes(rejection)


def _become(uid, groups):
    """With the strictest umask. Python may be installed where only root can read, so imports stay root's."""
    load = importlib._bootstrap._find_and_load

    def load_as_root(*arguments):
        before = os.geteuid()
        os.seteuid(0)
        try:
            return load(*arguments)
        finally:
            os.seteuid(before)

    manifest.code_version()
    importlib._bootstrap._find_and_load = load_as_root
    os.umask(0o077)
    os.setgroups(groups)
    os.setgid(uid)
    os.setresuid(uid, uid, 0)


def _before(step, nth, action):
    """Act just before the nth change to a file whose description, such as `os.rename A B`, has `step`."""
    seen = []

    def hook(event, details):
        writes = event == "open" and details[2] & os.O_CREAT
        if (writes or event in _CHANGES) and step in " ".join(map(str, (event, *details[:2], ""))):
            seen.append(event)
            if len(seen) == nth:
                action()

    sys.addaudithook(hook)


def _die(*_):
    os.kill(os.getpid(), signal.SIGKILL)


def killed_before(pipe, step, nth):
    _before(step, nth, _die)


def killed_inside_the_transaction(pipe):
    database.provenance.run_statuses = _die


def killed_after_the_swap(pipe):
    swap = database._swap
    database._swap = lambda *arguments, **named: _die(swap(*arguments, **named))


def paused_before(pipe, step):
    _before(step, 1, lambda: (pipe.send("paused"), pipe.recv()))


def waiting(pipe, seconds):
    lock.WAIT_SECONDS = seconds
    warnings.showwarning = lambda message, *_: pipe.send(str(message))


def out_of_space(pipe, size):
    """No file may grow past this size: the system rejects the write, as on a full disk."""
    import resource

    resource.setrlimit(resource.RLIMIT_FSIZE, (size, size))


def windows_error(number):
    error = PermissionError(13, "Access is denied")
    error.winerror = number
    return error


def swap_denied(pipe):
    """As Windows does while another program has the file open."""

    def hook(event, details):
        if event == "os.rename" and str(details[1]).endswith("warehouse.duckdb"):
            raise windows_error(5)

    disk.HELD_SECONDS = 0.25
    sys.addaudithook(hook)


@contextmanager
def client(plan, read_only):
    """An analyst's open connection. Gives its process, and a function that asks it a query."""
    path = plan / "results/warehouse.duckdb"
    if not read_only:
        path.chmod(0o644)
    script = f"""
import sys, duckdb
connection = duckdb.connect({str(path)!r}, read_only={read_only})
for line in sys.stdin:
    print(connection.execute(line).fetchall(), flush=True)
"""
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-c", script], **pipes) as process:

        def ask(query):
            print(query, file=process.stdin, flush=True)
            return process.stdout.readline().strip()

        assert ask("SELECT 1") == "[(1,)]"
        yield process, ask


views.definition()  # Reads the declarations once, for all the children.
