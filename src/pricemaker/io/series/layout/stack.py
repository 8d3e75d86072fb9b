"""Turns a row for each day into a row for each hour."""

from dataclasses import replace

import numpy as np

from pricemaker.io.series.layout.across import HoursAcross
from pricemaker.io.series.layout.body import Body, Coded
from pricemaker.io.series.layout.columns import Layout
from pricemaker.io.series.layout.header import Header


def stack_hours(
    header: Header, layout: Layout, body: Body, across: HoursAcross, name: str
) -> tuple[Header, Layout, Body]:
    """The table gains three columns: the hour, whether it repeats, and the values `name`."""
    spare = np.isin(layout.values, across.spare)
    days, hours = np.nonzero(~(spare & np.isnan(body.values)))
    clock, repeat, value = range(len(header.names), len(header.names) + 3)
    texts = {c: Coded(cells.distinct, cells.codes[days]) for c, cells in body.texts.items()}
    texts[clock] = Coded([across.cells[column] for column in layout.values], hours)
    texts[repeat] = Coded(["N", "Y"], spare[hours].astype(np.int64))
    names = [*header.names, across.heading, "", name]
    units = [*header.units, "", "", header.units[layout.values[0]]]
    faults = {(line, 0): fault for (line, _), fault in reversed(body.faults.items())}
    return (
        replace(header, names=names, units=units),
        replace(layout, time={**layout.time, "clock": clock}, values=[value], repeat=repeat),
        Body(body.lines[days], texts, body.values[days, hours, None], faults),
    )
