"""The estimate from a census of retirees alone."""
