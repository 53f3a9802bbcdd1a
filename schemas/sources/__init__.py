"""Reading users' files into the declared tables."""
