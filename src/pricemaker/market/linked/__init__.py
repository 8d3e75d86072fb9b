"""Periods of linked hours: their cut, the levels of large stores, and their engines."""
