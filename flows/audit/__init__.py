"""Reproducing and comparing recorded versions."""
