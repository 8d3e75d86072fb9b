"""The statement of the market."""
