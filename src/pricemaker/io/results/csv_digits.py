"""Large tables as CSV: a compiled "%.12g" that gives the same text as Python's.

A number x has the digits of round(|x| 10^(11 - e)), where 10^e <= |x| < 10^(e + 1). That product
is off by under 3e-4, so the rounding is sure unless it is near a half. Such numbers, and those of
extreme size, are left to Python: the kernel writes the format in their place.
"""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from pricemaker.jit.compile import entry_point, inlined
from pricemaker.model.arrays import Floats, Ints

Bytes = NDArray[np.uint8]

_DIGITS = 12
_WIDEST_CELL = 20  # a comma, and -1.23456789012e-100
_CELLS_PER_CALL = 100_000
_FARTHEST = 90  # the largest exponent, up or down, that the kernel writes
_ONE = _FARTHEST + _DIGITS  # the place of 10^0 among the powers
_POWERS = np.array([float(f"1e{exponent}") for exponent in range(-_ONE, _ONE + 1)])
_TRIPLES = np.frombuffer(b"".join(b"%03d" % number for number in range(1000)), np.uint8)
_FORMAT = np.frombuffer(b"%.12g", np.uint8)
_COMMA, _MINUS, _PLUS, _POINT, _ZERO, _E, _NEWLINE = b",-+.0e\n"


def format_rows(values: Floats) -> Iterator[str]:
    """For each row, a comma and the text of each of its numbers."""
    width = values.shape[1]
    rows = max(_CELLS_PER_CALL // max(width, 1), 1)
    text = np.empty(rows * (width * _WIDEST_CELL + 1) + _DIGITS, np.uint8)
    hard, digits = np.empty(rows * width), np.empty(_DIGITS, np.uint8)
    for start in range(0, len(values), rows):
        part = np.array(values[start : start + rows], np.float64, order="C")
        length, count = _write_rows(part, part.view(np.int64), text, hard, digits)
        lines = text[: length - 1].tobytes() % tuple(hard[:count].tolist())
        yield from lines.decode("ascii").split("\n")


@entry_point
def _write_rows(
    values: Floats, bits: Ints, text: Bytes, hard: Floats, digits: Bytes
) -> tuple[int, int]:
    """Returns the length of the text, and the count of numbers left in `hard`."""
    end, count = 0, 0
    for row in range(values.shape[0]):
        for column in range(values.shape[1]):
            value = values[row, column]
            end = _put(text, end, _COMMA)
            if value == 0:
                end = _put(text, end, _ZERO)
                continue
            whole, exponent = _round(abs(value), bits[row, column])
            if whole:
                if value < 0:
                    end = _put(text, end, _MINUS)
                end = _put_number(text, end, digits, _spell(whole, digits), exponent)
            else:
                hard[count], count = value, count + 1
                for character in _FORMAT:
                    end = _put(text, end, character)
        end = _put(text, end, _NEWLINE)
    return end, count


@inlined
def _round(size: float, bits: int) -> tuple[int, int]:
    """The 12 digits as a whole number, or 0 if they are in doubt; and the exponent."""
    exponent = ((((bits >> 52) & 2047) - 1023) * 1233) >> 12  # 1233 / 4096 is about log10(2)
    if abs(exponent) >= _FARTHEST:
        return 0, 0
    exponent += size >= _POWERS[_ONE + exponent + 1]
    scaled = size * _POWERS[_ONE + _DIGITS - 1 - exponent]
    whole = int(scaled + 0.5)
    if abs(scaled - whole) > 0.499 or not 1e11 - 0.04 < scaled < 1e12:
        return 0, 0
    return (whole // 10, exponent + 1) if whole == 1e12 else (whole, exponent)


@inlined
def _spell(whole: int, digits: Bytes) -> int:
    """Returns the count of digits, without the trailing zeros."""
    rest, thousand = np.uint64(whole), np.uint64(1000)
    for start in range(_DIGITS - 3, -1, -3):
        triple, rest = 3 * int(np.int64(rest % thousand)), rest // thousand
        for place in range(3):
            digits[start + place] = _TRIPLES[np.uint64(triple + place)]
    count = _DIGITS
    while digits[np.uint64(count - 1)] == _ZERO:
        count -= 1
    return count


@inlined
def _put_number(text: Bytes, end: int, digits: Bytes, count: int, exponent: int) -> int:
    if -4 <= exponent < 0:
        end = _put(text, _put(text, end, _ZERO), _POINT)
        for _ in range(-exponent - 1):
            end = _put(text, end, _ZERO)
        return _put_digits(text, end, digits, count, _DIGITS)
    if 0 <= exponent < _DIGITS:
        return _put_digits(text, end, digits, max(count, exponent + 1), exponent + 1)
    end = _put(text, _put_digits(text, end, digits, count, 1), _E)
    end = _put(text, end, _MINUS if exponent < 0 else _PLUS)
    return _put(text, _put(text, end, _ZERO + abs(exponent) // 10), _ZERO + abs(exponent) % 10)


@inlined
def _put_digits(text: Bytes, end: int, digits: Bytes, count: int, before_point: int) -> int:
    """All 12 are written, which takes no branch, and those not wanted are written over."""
    for place in range(_DIGITS):
        _put(text, end + place + (place >= before_point), digits[place])
    _put(text, end + before_point, _POINT)
    return end + count + (count > before_point)


@inlined
def _put(text: Bytes, end: int, character: int) -> int:
    text[np.uint64(end)] = character  # an unsigned index spares the test for a negative one
    return end + 1
