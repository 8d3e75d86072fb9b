"""The compiled walk across the critical regions of a small, dense program."""
