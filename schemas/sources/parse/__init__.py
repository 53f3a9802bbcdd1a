"""The one parser of numbers, dates and units from text. It knows nothing of files, and reports nothing."""
