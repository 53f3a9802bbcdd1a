"""A working folder with a package that is named as one of ours is."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

COMMAND = Path(sys.executable).with_name("pensionflow")


def run(folder, *command, **environment):
    return subprocess.run(command, cwd=folder, env=os.environ | environment, capture_output=True, text=True)


@pytest.fixture
def project(tmp_path):
    for name in ("flows", "schemas"):
        (tmp_path / name).mkdir()
        (tmp_path / name / "__init__.py").write_text("raise SystemExit('theirs was imported')")
    return tmp_path


@pytest.mark.parametrize("theirs", ["flows/__init__.py", "schemas/__init__.py", "warehouse.py"])
@pytest.mark.parametrize("imported", [False, True])
def test_an_import_says_what_shadows_it(tmp_path, theirs, imported):
    (tmp_path / theirs).parent.mkdir(exist_ok=True)
    (tmp_path / theirs).touch()
    first = Path(theirs).parts[0]
    done = run(
        tmp_path, sys.executable, "-c", f"import {Path(first).stem if imported else 'os'}, pensionflow"
    )
    assert done.stderr.splitlines()[-1].startswith(f"ImportError: {tmp_path.resolve() / first} shadows")


def test_a_plain_folder_shadows_nothing(tmp_path):
    (tmp_path / "flows").mkdir()
    (tmp_path / "flows" / "nightly.py").touch()
    assert run(tmp_path, sys.executable, "-c", "import pensionflow").returncode == 0


@pytest.mark.parametrize("command", [[COMMAND], [sys.executable, "-m", "pensionflow"]])
def test_the_command_works(project, command):
    done = run(project, *command, "init", "myplan", "--preset", "imrf", PYTHONPATH=".")
    assert done.returncode == 0, done.stderr
    assert (project / "myplan" / "plan.toml").is_file()


def test_a_flow_run_s_process_works(project):
    done = run(
        project, sys.executable, "-c", "import pensionflow, flows.plan.stamps", PREFECT__FLOW_RUN_ID="1"
    )
    assert done.returncode == 0, done.stderr
