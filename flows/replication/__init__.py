"""`compare`: the plan beside the published valuation."""
