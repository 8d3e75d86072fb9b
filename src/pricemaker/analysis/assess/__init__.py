"""How sure the gain of a build is.

`assessment` gathers the `slices` of the curve, the `bootstrap` and the out-of-sample `folds`.
"""
