"""Showing how each file would be read, and the settings that say so. Nothing is written."""
