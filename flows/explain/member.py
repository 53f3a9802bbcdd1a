"""A member's sample life: each future year's pay, decrements and benefits, adding up to the stored result."""

from typing import Any

import polars as pl

from flows.explain.working import Working
from flows.versions import stored_step
from schemas.errors import Fault, Refusal
from schemas.inputs.census import Census
from schemas.results.liabilities import MemberLiabilities
from transforms.liabilities.sample import sample_life
from warehouse.manifest import code_version
from warehouse.report.exhibit import Columns, Exhibit, Grid, Line, listing, statement
from warehouse.report.forms import CENTS, COUNT, DAY, DOLLARS, FINE_FACTOR, NUMBER, RATE, TEXT, YEAR
from warehouse.report.valuation import Valuation

_KEY = ("employer_id", "tier", "status", "fund")
_WHEN: Columns = {"Year": ("year", YEAR), "Age": ("age", COUNT)}
