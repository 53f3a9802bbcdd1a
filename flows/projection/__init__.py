"""The `project` flow: from a stored valuation to recorded paths, percentiles and risks."""
