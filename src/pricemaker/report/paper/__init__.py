"""`pricemaker paper`: the experiments of the paper, their tables and their figures."""
