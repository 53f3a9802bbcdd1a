"""Making a plan folder from the Public Plans Database, or from Reason Foundation's table of state plans."""
