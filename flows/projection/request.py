"""What a user asks of a projection, and the markets that this comes to."""

import math
from dataclasses import dataclass

import polars as pl

from schemas.errors import Refusal, reject
from schemas.findings import Finding
from schemas.policy.assignments import read_returns
from schemas.policy.projection import FundMarket, Projection
from schemas.results.assets import Assets
from schemas.results.rates import TargetReturns
from transforms.assets.market import invested
from transforms.projection.markets import Lognormal, Market
from transforms.step import Step

DEFAULT_PATHS = 1_000
MOST_YEARS = 150
_STATE_IT = "Set geometric_return and volatility in [projection], or give --returns assumed or a list."


@dataclass(frozen=True)
class Request:
    """The options of `project`."""

    years: int = 30
    paths: int | None = None
    seed: int | None = None
    returns: str | None = None
    compare: tuple[str, ...] = ()
    groups: tuple[str, ...] = ()
    all_groups: bool = False
    year: int | None = None

    def __post_init__(self) -> None:
        limits = {"years": (1, MOST_YEARS), "paths": (1, 1_000_000), "seed": (0, 2**63 - 1)}
        reject(
            Finding.of("projection/out-of-range", f"--{name}", value=str(value), low=low, high=high)
            for name, (low, high) in limits.items()
            if (value := getattr(self, name)) is not None and not low <= value <= high
        )
        if self.groups and self.all_groups:
            raise Refusal.of("projection/group-with-all-groups", "--group")


def choose_market(request: Request, base: Step, settings: Projection) -> tuple[Market, Lognormal | None]:
    """The market, and the plan's lognormal returns if it has them. With no choice made, those come first."""
    funds = base.results[Assets]["fund"].to_list()
    reject(
        Finding.of("projection/unknown-fund", f"plan.toml, projection.funds.{name}", funds=funds)
        for name in settings.funds
        if name not in funds
    )
    spread = _lognormal(base, settings, request.years)
    drawn = (request.paths or 1) > 1 or request.seed is not None
    stated = settings.funds or settings.geometric_return is not None or settings.volatility is not None
    kind = request.returns or ("lognormal" if spread or drawn or stated else "assumed")
    if kind == "lognormal":
        if spread is None:
            raise Refusal.of("projection/no-volatility", "Lognormal paths", year=base.year)
        by_fund = {fund: _over(spread, settings.funds.get(fund, FundMarket())) for fund in funds}
        return Market(by_fund, request.seed or 0), spread
    if drawn:
        raise Refusal.of("projection/single-path", "--returns", value=kind)
    if kind == "assumed":
        return Market(), None
    if kind == "history":
        return Market(given=_history(base)[-request.years :]), None
    given = read_returns(kind, "--returns", ("lognormal", "assumed", "history"))
    if len(given) > request.years:
        raise Refusal.of("projection/too-many-returns", "--returns", returns=len(given), years=request.years)
    return Market(given=given), None


def _lognormal(base: Step, settings: Projection, years: int) -> Lognormal | None:
    """Each figure as stated, or else the survey's at the nearest horizon that has it."""
    survey = base.results[TargetReturns].sort((pl.col("horizon") - years).abs(), -pl.col("horizon"))
    found = [
        stated if (stated := getattr(settings, name)) is not None else survey[name].drop_nulls().first()
        for name in ("geometric_return", "volatility")
    ]
    return None if None in found else Lognormal(*found)  # type: ignore[arg-type]


def _over(plan: Lognormal, fund: FundMarket) -> Lognormal:
    return Lognormal(**(vars(plan) | fund.model_dump(exclude_none=True)))


def _history(base: Step | None) -> tuple[float, ...]:
    """The market returns of the recorded years, oldest first, over all funds."""
    if base is None or Assets not in base.results:
        return ()
    weight = invested("market_value_start")
    earned = base.results[Assets].select((pl.col("market_return") * weight).sum() / weight.sum()).item()
    return (*_history(base.prior), earned) if math.isfinite(earned) else _history(base.prior)
