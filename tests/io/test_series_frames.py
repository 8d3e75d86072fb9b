"""DataFrames in place of files."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from series_samples import instants

from pricemaker import InputError
from pricemaker.io.series import line_up, read_series, read_table

HOURS = pd.date_range("2019-11-03", periods=4, freq="h", tz="America/New_York")
FRAME = pd.DataFrame({1: [0.1, 1.234, 3, 4], 2: [5, 6, 7, 8]}, HOURS)
FLAT = FRAME.rename_axis("time").reset_index()
LONG = FLAT.melt("time", var_name="bus")
LAYOUTS = {
    "index": FRAME,
    "column": FLAT,
    "long": LONG,
    "two levels": LONG.set_index(["time", "bus"])["value"],
    "text": FLAT.astype(str),
    "objects": FRAME.astype(object),
    "nullable": FRAME.convert_dtypes(),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_layouts_of_a_frame(layout):
    series = read_series(Path("load"), frame=LAYOUTS[layout])
    assert instants(series.labels) == list(HOURS.tz_convert("UTC"))
    assert (series.names, series.values.tolist()) == (("1", "2"), FRAME.to_numpy().tolist())


def test_a_series_without_a_name_takes_its_label():
    series = read_series(Path("wind"), frame=pd.Series([0.5, 0.25]))
    assert (series.names, series.labels) == (("wind",), ("0", "1"))


def test_a_gap_is_placed_and_the_frame_is_left_alone():
    frame = pd.DataFrame({"a": [1, np.nan]}, pd.period_range("2019-01-01", periods=2, freq="h"))
    series = read_series(Path("load"), frame=frame)
    assert not np.shares_memory(series.values, frame["a"].to_numpy())
    with pytest.raises(InputError, match="load, row 2, column 'a': The cell is blank"):
        line_up([series])


def test_the_index_of_a_table_counts_only_if_named():
    frame = pd.DataFrame({"bus": [1, 2], "zone": ["A", "B"]})
    for saved in (frame, frame.set_index("bus")):
        assert read_table(Path("zones"), frame=saved).rows == [["1", "A"], ["2", "B"]]
