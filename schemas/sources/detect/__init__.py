"""Detection: from a file's headers, titles and sheets to proposed settings. It changes no value."""
