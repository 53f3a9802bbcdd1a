"""Every error, warning and note is a finding: a code, a level, a place and parameters.

Its sentence is made from the code's template, in `templates/SUBJECT.toml`. No code reads a sentence.
"""

from schemas.findings.catalog import Level, Template, template, templates
from schemas.findings.finding import UNCODED, Finding

__all__ = ["UNCODED", "Finding", "Level", "Template", "template", "templates"]
