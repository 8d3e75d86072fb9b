"""Dates, time zones, and steps shorter than an hour."""
