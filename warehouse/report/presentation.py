"""Who issues a document and who signs it. These are today's, so that signing makes no new version."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC

from schemas.policy.presentation import Certification
from schemas.results.checks import Messages
from warehouse.report import commentary, forms
from warehouse.report.exhibit import Exhibit, Line, statement
from warehouse.report.forms import DAY, TEXT, listed
from warehouse.report.valuation import Valuation

_WANTED = {
    "actuary": "the actuary's name",
    "credentials": "credentials",
    "reliance": "a statement of reliance",
    "signed_on": "the date",
    "cosigners": "a cosigner's name, credentials or date",
}


@contextmanager
def with_year_labels(valuation: Valuation) -> Iterator[None]:
    """In here, a year is written as the system writes it."""
    token = forms.year_label.set(valuation.issuer.settings.fiscal)
    try:
        yield
    finally:
        forms.year_label.reset(token)


def _certification(valuation: Valuation) -> Certification:
    return valuation.issuer.settings.certifications.get(str(valuation.year), Certification())


def why_draft(valuation: Valuation) -> str:
    """Empty once this very version is certified."""
    signed, run = _certification(valuation), valuation.run
    if lacking := signed.lacking():
        return f"It lacks {listed([_WANTED[key] for key in lacking])}."
    first_signed = min(one.signed_on for one in signed.signers if one.signed_on)
    recorded = valuation.status["created_at"].replace(tzinfo=UTC).astimezone().date()
    if run.basis == "estimate":
        return "An estimate is not certified."
    if signed.version not in (None, run.version):
        return f"The certification is for version {signed.version}."
    if signed.version is None and (recorded > first_signed or not valuation.status["is_current"]):
        return f"The certification of {DAY(first_signed)} is not for this version."
    if (fingerprint := commentary.fingerprint(valuation)) != (signed.commentary or ""):
        if not signed.commentary:
            return "The certification does not cover the commentary."
        return f"The commentary that was signed has {'since changed' if fingerprint else 'been taken out'}."
    return "Its figures may be unreliable." if valuation.is_unreliable else ""


def from_grids(valuation: Valuation) -> str:
    return (
        "Some or all of the census was made from a report's printed tables of members, and not from their "
        "records, so the averages and the liabilities depend on how each cell was spread."
    ) * ("grids/spread" in valuation[Messages]["code"])


def certification(valuation: Valuation) -> Exhibit:
    """The product states only facts of the run. Any opinion is in the actuary's own words."""
    signed, draft = _certification(valuation), why_draft(valuation)
    sentences = [
        f"This report gives the funding valuation of {valuation.policy.plan.name} as of {valuation.dated}, "
        f"version {valuation.run.version}, on the assumptions, methods and provisions that it sets out.",
        from_grids(valuation),
    ]
    if fingerprint := commentary.fingerprint(valuation):
        sentences.append(f"It includes the actuary's commentary, whose fingerprint is {fingerprint}.")
    elif commentary.is_left_out(valuation):
        sentences.append("The commentary for this year is about another version, and is left out.")
    lines = [Line("Statement", TEXT, [signed.opinion]), Line("Reliance", TEXT, [signed.reliance])]
    for signer in signed.signers:
        lines += [
            Line("Actuary", TEXT, [signer.actuary]),
            Line("Credentials", TEXT, [signer.credentials]),
            Line("Date", DAY, [signer.signed_on]),
            Line("Signature", TEXT, [" "]),
        ]
    if draft:
        sentences.insert(0, f"Draft: no actuary has certified this report. {draft}")
        lines = [Line(line.label, TEXT, [" "]) for line in lines[1:]]
    return Exhibit("Actuary's certification", sentences, statement("", [""], lines))
