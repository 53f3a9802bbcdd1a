"""The portfolio that the asset classes add up to."""

from schemas.table import Result, column


class BuildingBlockTotals(Result, table="building_block_totals"):
    """`building_blocks` for the whole portfolio. A firm that does not forecast by class is not in it."""

    horizon: int = column("The years that the forecast covers.", "years", key=True)
    weight: float = column("The classes' weights together.", "ratio")
    nominal_return: float = column("Their weighted mean yearly return.", "rate")
    real_return: float = column("The same less the plan's inflation.", "rate", optional=True)
