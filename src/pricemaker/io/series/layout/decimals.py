"""Large tables of short decimals: a compiled reader that gives the same numbers as float().

It reads 12.34 as 1234 / 100. Both are exact, and a division rounds correctly.
"""

import numpy as np
from numpy.typing import NDArray

from pricemaker.jit.compile import entry_point
from pricemaker.model.arrays import Floats
from pricemaker.model.errors import InputError

_MOST_DIGITS = 15  # so many make a whole number that a float holds exactly
_POWERS = np.array([float(10**power) for power in range(_MOST_DIGITS + 1)])
_POINT, _MINUS, _ZERO, _NINE, _LINE_END = b".-09\n"


def short_decimals(lines: list[str], separator: str) -> Floats | None:
    """Lines x numbers, or None if the lines differ in width or hold anything else."""
    text = np.frombuffer(("".join(lines).removesuffix("\n") + "\n").encode(), np.uint8)
    values = np.empty((len(lines), lines[0].count(separator) + 1))
    try:
        return values if _read(text, ord(separator), values.shape[1], values.ravel()) else None
    except InputError:  # NUMBA_DISABLE_JIT is set
        return None


@entry_point
def _read(text: NDArray[np.uint8], separator: int, width: int, values: Floats) -> bool:
    count, row_end = 0, width
    whole, digits, point, sign = 0, 0, -1, 1  # `point` counts the digits before it
    for code in text:
        if _ZERO <= code <= _NINE:
            whole, digits = 10 * whole + (code - _ZERO), digits + 1
        elif code == _POINT and point < 0:
            point = digits
        elif code == _MINUS and digits == 0 and point < 0 and sign > 0:
            sign = -1
        else:
            cell_end = _LINE_END if count + 1 == row_end else separator
            if code != cell_end or not 0 < digits <= _MOST_DIGITS or count == len(values):
                return False
            values[count] = sign * whole / _POWERS[digits - point if point >= 0 else 0]
            count, whole, digits, point, sign = count + 1, 0, 0, -1, 1
            if count == row_end:
                row_end += width
    return count == len(values)
