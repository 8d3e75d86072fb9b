"""Parametric linear and quadratic programs. Knows nothing of electricity."""
