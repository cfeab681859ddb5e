"""What the data say: models fitted to observations."""
