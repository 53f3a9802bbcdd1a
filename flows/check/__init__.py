"""Checking a plan folder without recording anything."""
