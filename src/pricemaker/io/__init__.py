"""Files into the model, and results into files. All leniency towards input lives here.

`study/` makes a `Study` from `grids/` and `series/`. `results/` writes tables and saved runs, and
`example/` holds the built-in studies.
"""
