"""The keys of `[replication]`."""

from tests.schemas.keys import plans as p
from tests.schemas.keys.cases import cases

COMPARED = p.VALUED.having(
    "assets = {}",
    returns=p.YEAR.inputs["returns"],
    published_figures="year,figure,amount,source\n2025,normal_cost,9000,A firm\n"
    "2025,member_contributions,6000,A firm\n2025,covered_payroll,120000,A firm\n"
    "2025,market_value,1100,A firm",
)
CASES = cases(
    COMPARED,
    "replication",
    *("tolerance = 0.9", "data_tolerance = 0.2", "asset_tolerance = 0.2", 'normal_cost_on = "covered"'),
    *('normal_cost_at = "start"', 'member_contributions_at = "start"'),
    under="replication.",
)
