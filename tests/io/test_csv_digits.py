"""The compiled writer of numbers, against Python's own."""

from io import StringIO

import numpy as np
import pytest

from pricemaker.io.results.csv_writer import write_hours

RANDOM = np.random.default_rng(0)
COUNT = 60_000
POWERS = 10.0 ** np.arange(-120, 120)
BESIDE_ONE = 1 + np.array([0, 1, 2, 100, 2000, 2300, 4000, 4600, 45_000]) * 2.0**-53 * [[1], [-1]]
ANY_BITS = RANDOM.integers(-(2**63), 2**63 - 1, COUNT).view(float)
NUMBERS = {
    "prices": RANDOM.normal(30, 100, 2 * COUNT),
    "any size": RANDOM.normal(size=COUNT) * RANDOM.choice(POWERS, COUNT),
    "any bits": np.where(np.isnan(ANY_BITS), 0, ANY_BITS),
    "few digits": RANDOM.integers(-999, 999, COUNT) * RANDOM.choice(POWERS[110:135], COUNT),
    "halves": (RANDOM.integers(10**11, 10**12, COUNT) + 0.5) * RANDOM.choice(POWERS, COUNT),
    "beside powers of ten": np.outer(POWERS, BESIDE_ONE),
    "powers of two": 2.0 ** np.arange(-1074, 1020),
    "special": np.array([0.0, -0.0, np.inf, -np.inf, np.nan, -1.23456789012e-89]),
}


@pytest.mark.parametrize("kind", NUMBERS)
def test_the_text_is_that_of_python(kind):
    values, file = NUMBERS[kind].reshape(6, -1).T, StringIO()
    write_hours(file, ["=5%"] * len(values), values, compiled=True)
    expected = [",".join(["'=5%", *(f"{x:z.12g}" for x in row)]) for row in values.tolist()]
    lines = file.getvalue().splitlines()
    assert [pair for pair in zip(lines, expected, strict=True) if pair[0] != pair[1]] == []


@pytest.mark.parametrize("width", [0, 1, 100_001])
def test_rows_of_any_width(width):
    file = StringIO()
    write_hours(file, "ab", np.full((2, width), -1.23456789012e-89), compiled=True)
    row = ",-1.23456789012e-89" * width
    assert file.getvalue().split("\n") == [f"a{row}", f"b{row}", ""]
