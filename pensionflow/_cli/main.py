"""The `pensionflow` command."""

import gc
import importlib
import io
import pkgutil
import sys
import warnings
from collections.abc import Sequence
from importlib.metadata import version

from cyclopts import App

from pensionflow._cli import commands, terminal
from pensionflow._cli.signals import Terminated
from schemas.errors import Breach, Fault, Refusal


def _app() -> App:
    app = App(
        name="pensionflow",
        help="Funding valuations for public pension systems.",
        version=lambda: version("pensionflow"),
        suppress_keyboard_interrupt=False,
        result_action="return_value",
    )
    for found in pkgutil.iter_modules(commands.__path__):
        if not found.name.startswith("_"):
            module = importlib.import_module(f"{commands.__name__}.{found.name}")
            app.command(getattr(module, found.name))
    return app


def main(arguments: Sequence[str] | None = None) -> int:
    """Run one command, and return its exit status."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: terminal.warn(message)
            _app()(arguments)
    except Refusal as refusal:
        terminal.show_faults(refusal.faults)
        return 1
    except Breach as breach:
        remedy = (
            "Nothing was published. This is a fault in pensionflow: please report it with the plan's inputs."
        )
        terminal.show_faults([Fault("The run's own checks", str(breach), remedy)])
        return 1
    except Terminated as ended:
        terminal.err.print(
            f"Stopped ({ended.signal.name}). What was recorded and published before is whole.", soft_wrap=True
        )
        return 128 + ended.signal
    except KeyboardInterrupt:
        terminal.err.print(
            "Interrupted (Ctrl-C). What was recorded and published before is whole.", soft_wrap=True
        )
        return 130
    except OSError as error:
        place = str(error.filename or "A file")
        remedy = "Check the path, its permissions and the free space, then run the command again."
        terminal.show_faults([Fault(place, error.strerror or str(error), remedy)])
        return 1
    return 0


def program() -> None:
    """The installed command."""
    # The libraries make a million long-lived objects. Scanning them over and over costs a run two seconds.
    gc.set_threshold(200_000)
    status = main()
    gc.freeze()
    sys.exit(status)


if __name__ == "__main__":
    program()
