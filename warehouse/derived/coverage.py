"""The arithmetic of the solvency test, for computed and published valuations alike."""

import polars as pl

col = pl.col
CLAIMS = {
    "member_balances": "member_balances_covered",
    "inactive_liability": "inactive_covered",
    "employer_financed": "employer_financed_covered",
}


def with_coverage(rows: pl.DataFrame, assets: str) -> pl.DataFrame:
    """covered = (actuarial assets − the earlier claims) / the claim, held between 0 and 1"""
    rest = col("accrued_liability") - col("member_balances") - col("inactive_liability")
    rows, left = rows.with_columns(employer_financed=rest), col(assets)
    for claim, covered in CLAIMS.items():
        rows = rows.with_columns(
            pl.when(col(claim) >= 0.5).then((left / col(claim)).clip(0, 1)).alias(covered)
        )
        left -= col(claim)
    return rows
