"""The tables that users supply."""
