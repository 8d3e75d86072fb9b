"""Puts series on the study's hours."""
