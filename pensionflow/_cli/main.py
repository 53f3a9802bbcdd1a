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
from pensionflow._cli.errors import as_rejections
from pensionflow._cli.signals import Terminated
from schemas.errors import Refusal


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
        with warnings.catch_warnings(), as_rejections():
            warnings.showwarning = lambda message, *_, **__: terminal.warn(message)
            status = _app()(arguments)
    except Refusal as refusal:
        terminal.show_errors(refusal.faults)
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
    return status if isinstance(status, int) else 0


def program() -> None:
    """The installed command."""
    # The libraries make a million long-lived objects. Scanning them over and over costs a run two seconds.
    gc.set_threshold(200_000)
    status = main()
    gc.freeze()
    sys.exit(status)


if __name__ == "__main__":
    program()
