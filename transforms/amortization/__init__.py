"""The layers that pay off the unfunded liability."""
