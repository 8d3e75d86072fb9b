"""Tables and hourly series, as operators publish them and spreadsheets save them.

A file becomes rows (`formats`), its header and numbers are found (`layout`), and its times are
placed (`time`). `align` then joins several series.
"""

from pricemaker.io.series.align.line_up import LinedUp, line_up
from pricemaker.io.series.align.study_hours import in_one_format, years_of
from pricemaker.io.series.keys import SeriesKeys, TableKeys
from pricemaker.io.series.layout.headings import Headings
from pricemaker.io.series.read import read_series
from pricemaker.io.series.series import Series
from pricemaker.io.series.table import LookupTable, read_table

__all__ = [
    "Headings",
    "LinedUp",
    "LookupTable",
    "Series",
    "SeriesKeys",
    "TableKeys",
    "in_one_format",
    "line_up",
    "read_series",
    "read_table",
    "years_of",
]
