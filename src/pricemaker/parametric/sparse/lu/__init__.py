"""A sparse LU factorisation whose solves and updates cost only what they touch.

Others import `factors`, `factorise` and `solve`, and the containers in `lists`.
"""
