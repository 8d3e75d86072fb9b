"""`pricemaker paper`: the experiments of the paper, their tables and their figures.

`experiments` runs them, and `page` sets out the results.
"""
