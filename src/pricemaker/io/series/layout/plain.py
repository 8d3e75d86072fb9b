"""Blocks of plain numbers, parsed in bulk and correctly rounded."""

import numpy as np

from pricemaker.model.arrays import Floats

_MANY_CHARACTERS = 50_000  # a file with fewer is read without waiting for Numba


def parse_block(lines: list[str], separator: str) -> Floats | None:
    """Lines x numbers, or None if a cell is not a number with a decimal point at most."""
    if sum(map(len, lines)) >= _MANY_CHARACTERS:
        from pricemaker.io.series.layout.decimals import short_decimals

        if (values := short_decimals(lines, separator)) is not None:
            return values
    try:
        return np.loadtxt(lines, delimiter=separator, comments=None, ndmin=2) + 0.0  # -0 is 0
    except ValueError:
        return None
