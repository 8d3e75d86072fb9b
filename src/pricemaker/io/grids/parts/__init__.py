"""What the readers of grid files share."""
