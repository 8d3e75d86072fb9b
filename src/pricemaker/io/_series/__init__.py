"""Tables and hourly series, as operators publish them and spreadsheets save them.

A file becomes rows (`_formats`), its header and the roles of its columns are found (`_header`,
`_layout`), its cells are read (`_body`), its times are placed (`_time_columns`, `_placing`), and
its rows are sorted into hours (`_arrange`, `_resample`). `_line_up` then joins several series.
"""

from pricemaker.io._series._keys import SeriesKeys, TableKeys
from pricemaker.io._series._line_up import LinedUp, line_up
from pricemaker.io._series._read import read_series
from pricemaker.io._series._series import Series
from pricemaker.io._series._table import Table, read_table

__all__ = [
    "LinedUp",
    "Series",
    "SeriesKeys",
    "Table",
    "TableKeys",
    "line_up",
    "read_series",
    "read_table",
]
