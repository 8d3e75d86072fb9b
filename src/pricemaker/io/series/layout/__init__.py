"""Finds the header, the roles of the columns, and the numbers."""
