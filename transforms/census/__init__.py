"""A year's data beside the last: the figures that gates test, members' movements, and carrying forward."""
