"""The years after a valuation, over many market paths, by the stages that value one year."""
