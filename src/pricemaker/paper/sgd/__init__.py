"""The paper's MPP-SGD: stochastic gradient descent over critical regions.

`method` runs `descent` from several starts. Each step takes a `gradient` and a `projection`.
"""
