"""The kinds of exposure that the sources tell apart."""

import polars as pl

from schemas.inputs.census import IN_PAYMENT

col = pl.col
status, outcome, count = col("status"), col("outcome"), col("count")
was_active, was_deferred = status.eq_missing("active"), status.eq_missing("deferred")
was_paid = status.is_in(IN_PAYMENT)
is_followed = col("excluded").is_null() | (col("excluded") == "no_actives_left")
"""An employer's mass termination is no evidence for a study, but it is the year's experience."""
has_stayed = is_followed & outcome.is_in(["stayed", "reclassified"]) & status.is_not_null()
has_stayed &= col("row_after").is_not_null()
