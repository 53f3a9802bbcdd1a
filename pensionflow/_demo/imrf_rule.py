"""GRS's backtest and price of the rule that it proposed to IMRF's Board in November 2025."""

from pathlib import Path

from pensionflow._demo.files import write_inputs
from pensionflow._demo.imrf_history import SOURCE, SURVEY, survey

# In percent, from 2015: the smoothed return, the rule's rate, and the impact on the employer rate.
_PUBLISHED = (
    (8.47, 7.45, -0.16),
    (7.18, 7.45, 0.14),
    (8.81, 7.40, -0.36),
    (6.50, 7.40, 0.45),
    (8.16, 7.35, -0.06),
    (10.03, 7.30, -1.02),
    (12.04, 7.25, -2.05),
    (7.20, 7.25, 0.03),
    (6.39, 7.25, 0.43),
    (6.95, 7.25, 0.15),
    (8.43, 7.20, -0.24),
)
# The report prints these beside the figures, so that it states by itself what is fitted.
_OF_BACKTEST = (
    f"{SOURCE}. Its 2025 return is an estimate from October, and its impacts follow from rounder prices: "
    "0.32% of pay for a cut, and 0.5% for a point of gain"
)
_OF_COSTS = (
    f"{SOURCE}. The assets, liability, payroll, normal cost and sensitivities here are fitted to its "
    "figures, so the agreement proves little"
)
_COSTS = {"today": 6.99, "with_cut": 7.33, "with_cut_and_gain": 6.78}
_LIABILITIES = """
year,rate_group,accrued_liability,normal_cost,member_contributions,payroll,actuarial_assets
2025,IMRF,54994000000,781470000,384750000,8550000000,54215000000
"""
_PLAN = """\
# The rule for IMRF's assumed return, tested on 2014 to 2025. README.md states which inputs are fitted.

[plan]
id = "imrf-rule"
name = "IMRF's rule for the assumed return (published returns, with 2025 totals fitted to published costs)"
first_year = 2014

[assumptions]
assumed_return = 0.075
payroll_growth = 0.025

[target_return]
horizons = [10, 30]

# Proposed in 2025, so it only recommends. inputs/decisions.csv has what the Board really did.
[return_rule]
kind = "three_test"

# The form proposed in 2024.
[return_rule.compare.earlier]
kind = "two_test"
horizons = [10]

[[amendments]]
from_year = 2025
amortization = { method = "closed", years = 16, pattern = "level_percent", timing = "continuous", lag = 1 }
contributions.other_costs.death_disability_and_the_thirteenth_payment = 0.0086
sensitivities = { accrued_liability = 0.095, normal_cost = 0.165 }  # FITTED
"""
_README = """\
# IMRF's rule for the assumed return

The smoothed returns, the survey and `inputs/published_figures.csv` are from GRS's November 2025 presentation
to IMRF's Board. The 2025 return is its estimate from October. 2014 opens the path, with no return or test.

GRS gives the cost of a change, but not the totals behind it. These inputs are fitted to what it does give, so
the cost table's agreement with it proves little:

| Input | Fitted to |
|---|---|
| Actuarial assets | A smoothed gain of 1 point is worth about $500 million |
| The liability's sensitivity | 5 basis points add about $250 million |
| Payroll | That $250 million costs 0.27% of pay |
| Normal cost, and its sensitivity | Employers' normal cost of 4.64% of pay at 7.25%, and 4.71% at 7.20% |
| Accrued liability | Amortization of 1.49% of pay today |

The backtest's tests and rates use no fitted input. Its impacts are at this cost table's prices. GRS's follow
from rounder ones, 0.32% of pay for a cut and 0.5% for a point of gain, and so are about a tenth smaller.
"""


def write(folder: Path, members: int, seed: int) -> None:
    years = list(enumerate(_PUBLISHED, 2015))
    figures = [f"backtest_rate,{year},{rate}%" for year, (_, rate, _) in years]
    figures += [f"backtest_impact,{year},{impact}%" for year, (_, _, impact) in years]
    figures = [f'{figure},"{_OF_BACKTEST}"' for figure in figures]
    figures += [f'cost_{case},,{rate}%,"{_OF_COSTS}"' for case, rate in _COSTS.items()]
    write_inputs(
        folder,
        returns="\n".join(["year,smoothed_return", "2014,", *(f"{year},{row[0]}%" for year, row in years)]),
        cmam=survey(SURVEY),
        decisions="year,assumed_return\n2018,7.25%",
        liabilities=_LIABILITIES,
        published_figures="\n".join(
            ["year,figure,row_year,rate,source", *(f"2025,{figure}" for figure in figures)]
        ),
    )
    (folder / "plan.toml").write_text(_PLAN, encoding="utf-8")
    (folder / "README.md").write_text(_README, encoding="utf-8")
