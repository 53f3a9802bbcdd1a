"""Valuing members."""
