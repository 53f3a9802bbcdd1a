"""A member's working, and test lives beside the last actuary's figures, as exhibits."""
