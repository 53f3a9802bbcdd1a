"""What was found in the data, and where the figures came from."""

from collections.abc import Iterator

import polars as pl

from schemas.formats import counted
from schemas.policy.assumed import MARK
from schemas.results.checks import IdentityChecks, Messages
from schemas.results.intake import (
    FINDINGS,
    CarriedForward,
    ExpectationResults,
    FindingCounts,
    GateResults,
)
from schemas.results.record import RunInputs, RunSettings
from warehouse import provenance as described
from warehouse.report.exhibit import Columns, Exhibit, Line, listing, statement
from warehouse.report.forms import COUNT, DAY, NUMBER, TEXT, YEAR, worded
from warehouse.report.valuation import Valuation
from warehouse.report.words import in_words

# What stood in plan.toml when the version was run may be a draft that was never meant to be published.
_COMMENTARY = pl.col("setting").str.starts_with("report.commentary")


def data_concerns(valuation: Valuation) -> list[str]:
    outcomes, carried = valuation[GateResults]["outcome"], valuation[CarriedForward].height
    sentences = []
    if waived := int((outcomes == "waived").sum()):
        sentences.append(
            f"{counted(waived, 'failed test')} of the data {'were' if waived > 1 else 'was'} waived."
        )
    if carried:
        sentences.append(
            f"{counted(carried, 'employer')} {'were' if carried > 1 else 'was'} valued on an old census."
        )
    return sentences


def _messages(valuation: Valuation) -> pl.DataFrame:
    """Warnings come first. One that the plan silences has the level `silenced`."""
    is_silenced = (pl.col("level") == "warning") & pl.col("code").is_in(list(valuation.issuer.silenced))
    level = pl.when(is_silenced).then(pl.lit("silenced")).otherwise("level")
    return valuation[Messages].with_columns(level=level).sort(level != "warning", maintain_order=True)


def warnings_raised(valuation: Valuation) -> int:
    """Without those that the plan silences."""
    return _messages(valuation).filter(level="warning").height


def grids_mark(valuation: Valuation) -> str:
    """For what plan.toml supplies to a grid, if a comment marks any of it."""
    return f" ({MARK})" * any(key.startswith("inputs.census.grids.") for key in valuation.assumed)


def findings(valuation: Valuation) -> Iterator[Exhibit]:
    gates, messages = valuation[GateResults], _messages(valuation)
    counts = valuation[FindingCounts].group_by("finding").agg(pl.sum("members"), employers=pl.len())
    if gates.is_empty() and messages.is_empty() and counts.is_empty() and CarriedForward not in valuation:
        return
    sentences = []
    if gates.height:
        passed, warned = (int((gates["outcome"] == outcome).sum()) for outcome in ("passed", "warned"))
        sentences.append(
            f"The year's data passed {passed:,} of {counted(gates.height, 'test')} for plausible figures"
            + (f", and {warned:,} gave a warning." if warned else ".")
        )
    sentences += data_concerns(valuation)
    warnings, silenced = warnings_raised(valuation), messages.filter(level="silenced")
    if warnings or silenced.height or not (gates["outcome"] == "warned").any():
        besides = f", besides {silenced.height:,} that the plan silences" * bool(silenced.height)
        sentences.append(
            f"The run raised {counted(warnings, 'warning') if warnings else 'no warnings'}{besides}."
        )
    found: Columns = {"Subject": ("subject", TEXT), "Finding": ("finding", TEXT)}
    waivers: Columns = {**found, "Reason": ("waiver_reason", TEXT), "Waived by": ("waived_by", TEXT)}
    carried: Columns = {
        "Employer": ("employer_id", TEXT),
        "Census of": ("census_year", YEAR),
        "Members": ("members", COUNT),
        "Why": ("reason", TEXT),
    }
    members: Columns = {
        "Members": (in_words("finding", {key: worded(text) for key, text in FINDINGS.items()}), TEXT),
        "Number": ("members", COUNT),
        "Employers": ("employers", COUNT),
    }
    expectations: Columns = {
        "Suite": (in_words("suite"), TEXT),
        "Expected": ("expected", TEXT),
        "Observed": ("observed", TEXT),
        "Outcome": (in_words("outcome"), TEXT),
    }
    gates = gates.sort(pl.col("level") == "employer", "subject", "gate")
    unmet = valuation[ExpectationResults].filter(pl.col("outcome") != "passed")
    notices: Columns = {"Level": (in_words("level"), TEXT), "Notice": ("message", TEXT)}
    is_of_grids = pl.col("code").eq_missing("grids/assumed")
    raised = messages.filter(pl.col("level") != "silenced", ~is_of_grids)
    words: Columns = {"Notice": ("message", TEXT)}
    supplied = f"What was supplied for the printed tables of members{grids_mark(valuation)}"
    yield Exhibit(
        "Data findings and waivers",
        sentences,
        listing("Waivers", gates.filter(outcome="waived"), waivers, shown=15),
        listing("Employers valued on an earlier census", valuation[CarriedForward], carried, shown=10),
        listing("What the run raised", raised, notices, shown=12),
        listing("Warnings that the plan silences", silenced, words, shown=6),
        listing(supplied, messages.filter(is_of_grids), words, shown=30),
        listing("Tests that gave a warning", gates.filter(outcome="warned"), found, shown=6),
        listing("Expectations that were not met", unmet, expectations, shown=20),
        listing("Expectations tested", valuation[ExpectationResults], expectations, shown=0),
        listing("Records that do not follow from last year's", counts.sort("finding"), members),
    )


def provenance(valuation: Valuation) -> Iterator[Exhibit]:
    run, status = valuation.run, valuation.status
    about, checks = described.described(run), valuation[IdentityChecks]
    facts = {
        "Run": run.run_id,
        "Status": ", ".join(valuation.status_labels),
        "Reason for the adoption": status["adoption_reason"],
        "Recorded": f"{DAY(run.created_at)}, {run.created_at:%H:%M} UTC",
        "Started from": run.parent_run_id or "The opening inputs",
        "Release of pensionflow": run.code_version,
    }
    inputs: Columns = {
        "Input": ("input", TEXT),
        "Rows": ("row_count", COUNT),
        "Fingerprint": (pl.col("fingerprint").str.head(16), TEXT),
    }
    identities: Columns = {
        "Identity": ("identity", TEXT),
        "Rows": ("rows_checked", COUNT),
        "Largest difference": ("largest_difference", NUMBER),
    }
    settings = {"Setting": ("setting", TEXT), "Value": ("value", TEXT)}
    held = f"{counted(checks.height, 'check')} of its own arithmetic"
    yield Exhibit(
        "Provenance",
        [
            f"Every figure comes from version {run.version} of the {YEAR(run.year)} valuation and the "
            "versions that it started from. Their inputs and policy are stored with them, so each can be "
            "reproduced.",
            f"The run passed {held} before it was recorded." if checks.height else "",
        ],
        statement("The run", [""], (Line(label, TEXT, [fact]) for label, fact in facts.items())),
        listing("Its inputs", about[RunInputs], inputs, note="A fingerprint changes when the rows do."),
        listing("Its checks", checks, identities, shown=0),
        listing("Its policy", about[RunSettings].filter(~_COMMENTARY), settings, shown=0),
    )
