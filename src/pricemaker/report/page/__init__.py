"""The HTML report, a section at a time.

Start at `write`, which joins `summary`, `chapters` and `assumptions`. All text passes through
`html`, which escapes it.
"""
