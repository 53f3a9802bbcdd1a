"""The `demographic` line by source: from each member's figures to each rate group's."""
