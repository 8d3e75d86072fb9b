"""The walk across the critical regions of a small, dense program.

Read `plain` first: it is the whole method in NumPy. The other files are its compiled form, which
others drive through `program` (the records), `walk`, `pivot` and `kkt`.
"""
