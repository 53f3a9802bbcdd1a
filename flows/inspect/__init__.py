"""Showing how each file would be read, and the settings that read it so. Nothing is written."""
