"""The HTML report, a section at a time."""
