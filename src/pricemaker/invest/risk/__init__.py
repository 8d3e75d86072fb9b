"""The risk-averse objective, and the days and weeks that it is measured over.

`objective` mixes the mean with the CVaR, which `tail` finds exactly along a line.
"""
