"""What employers pay."""
