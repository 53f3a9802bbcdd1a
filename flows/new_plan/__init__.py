"""Starting a plan folder from a preset."""
