"""Tells the rows of other years from their cells alone, so that their faults stop nothing."""

import re
from collections.abc import Callable, Container

from pricemaker.io.series.time.stamp import parse_stamp


def in_years(years: Container[int], date_order: str | None) -> Callable[[str], bool]:
    """A test of each row's stamp or year, in the file's order. A day on either side passes too,
    for other zones. A row whose year cannot be read goes with the one before it."""
    passes = True

    def test(cell: str) -> bool:
        nonlocal passes
        if stamp := parse_stamp(f"{cell[:8]}T00" if cell.isdigit() else cell):
            year_leads = stamp.orders[0] != "dmy" or date_order == "ymd"
            year, *rest = stamp.fields if year_leads else stamp.fields[::-1]
            year += 2000 if year < 70 else 1900 if year < 100 else 0
            neighbour = year + {(1, 1): -1, (12, 31): 1}.get((min(rest), max(rest)), 0)
            passes = year in years or neighbour in years
        elif re.fullmatch(r"(19|20)\d\d", cell):
            passes = int(cell) in years
        return passes

    return test
