"""The default method."""

from pricemaker.invest._one_site import solve_one_site
from pricemaker.invest._solution import Solution
from pricemaker.invest._venture import Venture


def solve(venture: Venture) -> Solution:
    if len(venture.allowed.lower) > 1:
        raise venture.study.error("solve sizes one candidate. Keep one in the study.")
    return solve_one_site(venture)
