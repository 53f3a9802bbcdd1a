"""Scheduled runs: which year each is for, and when the last one was."""
