"""Detection: from a file's headers, titles and sheets to proposed settings. It changes no value."""

from schemas.sources.detect.headers import Vocabulary
from schemas.sources.detect.layout import proposals
from schemas.sources.detect.units import check_units

__all__ = ["Vocabulary", "check_units", "proposals"]
