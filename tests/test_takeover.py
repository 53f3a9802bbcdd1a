"""The page "Take over a plan" is run, and what it quotes must be in the files and the output."""

import re
import shlex
from pathlib import Path

from rich.console import Console

from pensionflow._cli import terminal
from pensionflow._demo import delray_beach
from tests.plans import query
from tests.warehouse.report.plans import Page

PAGE = Path(__file__).parents[1] / "docs/takeover.md"
BLOCK = r"(?:`(\S+)`\n\n)?```(\w+)\n(.*?)```"


def squeezed(text):
    return " ".join(text.split())


def test_the_page(tmp_path, monkeypatch, cli, prefect_server):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(terminal, "out", Console(width=200))  # So that no label is wrapped.
    plan, output = tmp_path / "demo/delray-beach", ""
    delray_beach.write(plan, 0, 0)
    for name, kind, block in re.findall(BLOCK, PAGE.read_text(encoding="utf-8"), re.S):
        for line in block.splitlines():
            if kind == "sh":
                status, output = cli(*shlex.split(line)[1:])
                assert status == 0, output
            elif kind == "text":
                assert squeezed(line) in squeezed(output)
            else:
                assert line in Path(name).read_text(encoding="utf-8").splitlines()

    assert Path("working-paper.xlsx").is_file()
    experience = "source in ('investment', 'contributions', 'demographic')"
    assert query(plan, f"select round(sum(amount)) from first_gain_loss where {experience}") == [
        (-1_180_685,)
    ]
    assert query(plan, "select count(*) from funding_history where is_published") == [(10,)]
    text = Page(plan / "results/delray-beach-report.html").text
    assert "GRS" in text and "made-up" not in text
