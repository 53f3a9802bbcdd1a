"""Great Expectations, imported on first use because that takes seconds."""

import logging
import threading
import warnings
from functools import cache
from typing import Any

import polars as pl

from schemas.errors import Breach

# One context serves the process, and it holds one batch at a time.
_turn = threading.Lock()


@cache
def _expectation() -> tuple[Any, Any]:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        import great_expectations as gx
        from great_expectations.data_context.types.base import ProgressBarsConfig

    logging.getLogger("great_expectations").setLevel(logging.ERROR)
    context = gx.get_context(mode="ephemeral")
    context.variables.progress_bars = ProgressBarsConfig(globally=False)
    asset = context.data_sources.add_pandas("gates").add_dataframe_asset("figures")
    in_order = gx.expectations.ExpectColumnPairValuesAToBeGreaterThanB(
        column_A="upper", column_B="lower", or_equal=True
    )
    return asset.add_batch_definition_whole_dataframe("year"), in_order


def out_of_range(figures: pl.DataFrame) -> pl.Series:
    """For each row, whether `this_year` is below `lowest` or above `highest`."""
    limits = pl.concat(
        [
            figures.select(upper="this_year", lower="lowest"),
            figures.select(upper=pl.coalesce("highest", "this_year"), lower="this_year"),
        ]
    )
    with _turn:
        batches, in_order = _expectation()
        batch = batches.get_batch({"dataframe": limits.to_pandas()})
        outcome = batch.validate(in_order, result_format="COMPLETE")
    # The library reports an error of its own as if it were a failed expectation, with no result.
    if "unexpected_index_list" not in outcome.result:
        raise Breach(f"Great Expectations could not test the gates: {outcome.exception_info}.")
    failed = [index % figures.height for index in outcome.result["unexpected_index_list"]]
    return pl.int_range(figures.height, eager=True).is_in(failed)
