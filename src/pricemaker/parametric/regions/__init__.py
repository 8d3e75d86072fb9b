"""The paper's Section IV: a general parametric program and its critical regions.

`program` is public. `search` finds the active set at a point, and `region` is its polytope.
"""
