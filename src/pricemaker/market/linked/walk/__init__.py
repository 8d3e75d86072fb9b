"""The compiled engine for linked hours: the sparse walk, on each period's program.

Others import `engine` alone.
"""
