"""What-ifs, which are recorded nowhere."""
