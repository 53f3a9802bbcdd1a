"""The tables that a valuation computes, and the events recorded beside it."""
