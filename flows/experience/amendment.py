"""A study's proposals as files for staff to adopt: an amendment to paste, and the tables that it names."""

import textwrap
from collections.abc import Iterator
from pathlib import Path

import polars as pl

from flows.experience.pricing import ASSUMED_RETURN
from schemas.findings import Finding
from schemas.policy.amending import amendment_keys
from schemas.policy.file import PlanFile
from schemas.policy.keys import leaves, overlaps
from schemas.policy.replaced import Setting, path_of
from schemas.results.experience_proposals import (
    ExperienceAmendment,
    ExperienceCosts,
    ExperienceProposals,
    ExperienceTableFiles,
)
from schemas.sources.toml_lines import WIDTH, dotted_lines
from schemas.table import Tables
from transforms.experience.evidence import Evidence, Studied
from warehouse.disk import drafted

AMENDMENT = "amendment.toml"


def amendment(file: PlanFile, evidence: Evidence, priced: Tables, year: int) -> Studied:
    """The proposals that were priced. They apply from `year`, so that no final valuation changes."""
    proposals = priced[ExperienceProposals].join(
        priced[ExperienceCosts], on="assumption", how="semi", maintain_order="left"
    )
    studied = evidence.base.year
    settings = dict(proposals.select("setting", "value").rows())
    rate = settings.pop(ASSUMED_RETURN, None)
    lines = _comment(
        f"The proposals of the {studied} experience study. To adopt them, add these lines to the end of "
        "plan.toml, and copy any `tables` folder beside this file into the plan folder."
        if proposals.height
        else f"The {studied} experience study proposes no change."
    )
    for description in proposals["description"].unique(maintain_order=True):
        lines += _comment(description, bullet="- ")
    if rate:
        lines += _comment(
            f"The assumed return is not amended. Add a row to inputs/decisions.csv, with the year {year} "
            f"and the assumed_return {rate}."
        )
    if changes := [*settings.items(), *_marked_done(file, studied, year)]:
        keys = list(dotted_lines(amendment_keys(file, changes, year)))
        if any("= false" in line for line in keys):
            lines += _comment(
                "A key that is set to false is removed: it is left from an old value, or inherited."
            )
        lines += ["[[amendments]]", f"from_year = {year}", *keys]
    rows = ExperienceAmendment.conform(pl.DataFrame({"text": lines}).with_row_index("line", 1))
    return Studied(Tables({ExperienceAmendment: rows}), list(_amended_later(file, [*settings], year)))


def _comment(text: str, bullet: str = "") -> list[str]:
    indent = " " * len(bullet)
    return textwrap.wrap(text, WIDTH, initial_indent=f"# {bullet}", subsequent_indent=f"# {indent}")


def _marked_done(file: PlanFile, studied: int, year: int) -> Iterator[Setting]:
    """The reminder of the next experience study then counts from this one."""
    for name, study in file.policy(year).studies.items():
        if (study.data_years or name == "experience") and study.last < studied:
            yield f'studies."{name}".last', str(studied)


def _amended_later(file: PlanFile, settings: list[str], year: int) -> Iterator[Finding]:
    proposed = [".".join(path_of(key)) for key in settings]
    for since, keys in file.amendments:
        if since >= year and (both := [key for key in proposed if overlaps(key, leaves(keys))]):
            yield Finding.of("experience-costs/amended-already", year=since, keys=both, later=since > year)


def write_proposals(folder: Path, tables: Tables) -> list[Path]:
    """The amendment, and then each table file, under the path that the amendment gives it."""
    texts = {AMENDMENT: "".join(f"{line}\n" for line in tables[ExperienceAmendment].sort("line")["text"])}
    for (name,), rows in tables[ExperienceTableFiles].group_by("file", maintain_order=True):
        filled = [column.name for column in rows.drop("file") if column.count()]
        texts[str(name)] = rows.select(filled).sort(filled).write_csv(float_scientific=False)
    for name, text in texts.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        with drafted(folder / name) as file:
            file.write(text.encode())
    return [folder / name for name in texts]
