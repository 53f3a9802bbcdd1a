"""The `study experience` flow: from a run of censuses to recorded findings, proposals and their cost."""
