"""Tables and hourly series, as operators publish them and spreadsheets save them."""

from pricemaker.io._series._keys import SeriesKeys, TableKeys
from pricemaker.io._series._line_up import LinedUp, line_up
from pricemaker.io._series._read import read_series
from pricemaker.io._series._series import Series, moment, require_same_hours
from pricemaker.io._series._table import Table, read_table

__all__ = [
    "LinedUp",
    "Series",
    "SeriesKeys",
    "Table",
    "TableKeys",
    "line_up",
    "moment",
    "read_series",
    "read_table",
    "require_same_hours",
]
