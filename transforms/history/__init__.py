"""The valuations before the first, as they were published."""
