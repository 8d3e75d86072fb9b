"""The risk-averse objective, and the days and weeks that it is measured over."""
