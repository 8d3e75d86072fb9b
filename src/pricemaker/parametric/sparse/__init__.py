"""The walk across the critical regions of a large, sparse program. It knows nothing of markets.

Start with `plain`, which is the same walk in NumPy. Others import `program`, `layout` and `scaling`
to set one up, and the kernels of `walk`, `changes`, `equations`, `sifting` and `optimality`.
"""
