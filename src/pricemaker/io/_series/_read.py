"""From a file to a series."""

from pathlib import Path

from pricemaker.io._series._keys import SeriesKeys
from pricemaker.io._series._series import Series


def read_series(path: Path, keys: SeriesKeys | None = None) -> Series:
    from pricemaker.io._csv_series import read_csv_series

    return read_csv_series(path)
