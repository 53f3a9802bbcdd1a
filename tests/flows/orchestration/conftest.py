"""Every server here is started by the tests, on loopback."""

import json
import os
from pathlib import Path

import pytest

import flows
from pensionflow._cli.main import main

# Loaded by every Python process that a test starts. It notes each host, and allows only loopback.
WATCH = """
import os, sys

def watch(event, arguments):
    if event in ("socket.connect", "socket.sendto", "socket.getaddrinfo", "socket.gethostbyname"):
        address = arguments[1] if event in ("socket.connect", "socket.sendto") else arguments[:1]
        host = address[0] if isinstance(address, tuple) else "localhost"
        host = host.decode() if isinstance(host, bytes) else host
        with open(os.environ["HOSTS_SEEN"], "a") as seen:
            print(host, file=seen)
        if host not in ("127.0.0.1", "localhost"):
            raise OSError("only loopback is allowed")

sys.addaudithook(watch)
"""


@pytest.fixture
def fresh(tmp_path):
    """The environment of a new user: no Prefect settings, an empty Prefect home, and the network watched."""
    (tmp_path / "sitecustomize.py").write_text(WATCH)
    settings = {
        name: value
        for name, value in os.environ.items()
        if not name.upper().startswith(("PREFECT_", "GX_", "DO_NOT_TRACK", "CI"))
        and "PROXY" not in name.upper()
    }
    return settings | {
        "PREFECT_HOME": str(tmp_path / "prefect"),
        "PYTHONPATH": os.pathsep.join([str(tmp_path), str(Path(flows.__file__).parent.parent)]),
        "HOSTS_SEEN": str(tmp_path / "hosts"),
        "PYTHONUNBUFFERED": "1",
    }


@pytest.fixture
def client(prefect_server):
    from prefect.client.orchestration import get_client

    with get_client(sync_client=True) as connected:
        yield connected


@pytest.fixture
def as_json(capsys, prefect_server):
    def run(*arguments):
        status = main([*map(str, arguments), "--format", "json"])
        return status, json.loads(capsys.readouterr().out)

    return run
