"""Blocks of plain numbers, parsed in bulk and correctly rounded."""

import numpy as np

from pricemaker.model.arrays import Floats

_MOST_CHARACTERS = 15  # so many digits make a whole number that a float holds exactly
_POWERS = np.array([float(10**power) for power in range(_MOST_CHARACTERS + 1)])
_POINT, _MINUS, _ZERO = b".-0"


def parse_block(lines: list[str], separator: str) -> Floats | None:
    """Lines x numbers, or None if a cell is not a number with a decimal point at most."""
    try:
        short = _short_decimals(lines, separator)
        if short is not None:
            return short
        return np.loadtxt(lines, delimiter=separator, comments=None, ndmin=2)
    except ValueError:
        return None


def _short_decimals(lines: list[str], separator: str) -> Floats | None:
    """Read 12.34 as 1234 / 100, since whole numbers parse several times faster.

    Both are exact and a division rounds correctly, so the result is what float() gives.
    """
    text = "".join(lines).replace(separator, ",").removesuffix("\n") + "\n"
    data = text.encode()
    if data.translate(None, b"0123456789.-,\n") or b".-" in data:
        return None
    if separator != "," and any("," in line for line in lines):
        return None
    codes = np.frombuffer(data, np.uint8)
    marks = np.flatnonzero((codes < _ZERO) & (codes != _MINUS))  # points, and the ends of cells
    is_point = codes[marks] == _POINT
    ends = np.flatnonzero(~is_point)
    too_long = np.diff(marks[ends], prepend=-1).max() > _MOST_CHARACTERS + 1
    if too_long or (is_point[1:] & is_point[:-1]).any():
        return None
    decimals = (marks[ends] - marks[ends - 1] - 1) * is_point[ends - 1]
    digits = data.translate(None, b".").decode().splitlines()
    if not all(digits):
        return None
    whole = np.loadtxt(digits, np.int64, delimiter=",", comments=None, ndmin=2)
    return np.asarray(whole / _POWERS[decimals].reshape(whole.shape))
