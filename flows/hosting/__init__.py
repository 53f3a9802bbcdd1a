"""Starting or reaching a Prefect server, and what it may be sent. Nothing here knows of a plan."""
