"""What goes out with recorded figures: the latest report, its issuer, and warnings about a version."""
