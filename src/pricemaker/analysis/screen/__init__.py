"""One candidate at every bus, ranked.

`screening` splits the buses into batches, and `batch` sizes the candidate at each bus of one.
"""
