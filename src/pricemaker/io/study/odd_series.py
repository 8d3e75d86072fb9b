"""Hours of a series that look like reporting errors: spikes, dropouts and stuck values."""

from collections.abc import Iterator, Mapping
from itertools import islice
from math import ceil, floor

import numpy as np

from pricemaker.io.grids.grid import Grid
from pricemaker.io.study.columns import SeriesColumns
from pricemaker.model.arrays import Bools, Floats
from pricemaker.model.hours import Hours
from pricemaker.model.study import Study

_MOST_OF_A_KIND = 10
_SEASON = 60 * 24  # hours that it takes to know a load's usual peaks
_STUCK_HOURS = 48
# In PJM's 19 zones in 2019, sound peaks reach 1.23 times the usual one, and sound lows 0.77.
_ABOVE_USUAL_PEAK, _BELOW_USUAL_LOW = 1.4, 0.6


def odd_series(study: Study, grid: Grid, read: Mapping[str, SeriesColumns]) -> list[str]:
    """`read` are the columns as read, by key of [hours]."""
    found: list[str] = []
    tables = list(read.items())
    for kind, series in grid.hours.series().items() if grid.hours else ():
        if kind == "load" and len(series.values) == len(study.hours):
            files = ("The network's load",) * len(series.names)
            tables.append((kind, SeriesColumns(series.names, series.values, files)))
    for kind, columns in tables:
        findings = _in_columns(kind, columns, study)
        found += islice(findings, _MOST_OF_A_KIND)
        if more := sum(1 for _ in findings):
            found.append(f"There are {more:,} more such findings in {kind}.")
    return found


def _in_columns(kind: str, columns: SeriesColumns, study: Study) -> Iterator[str]:
    if kind not in ("load", "zonal_load", "offers", "fuel_prices", "ratings"):
        return
    for column, strided in enumerate(columns.values.T):
        values, place = np.ascontiguousarray(strided), columns.place(column)
        if kind in ("load", "zonal_load"):
            findings = _odd_loads(values)
        elif kind in ("offers", "fuel_prices"):
            findings = _odd_prices(values)
        else:
            findings = iter([(values == 0, "at 0 MW, which allows no flow at all")])
        for odd, what in findings:
            if odd.any():
                yield f"{place}: {count_and_span(odd, study.hours)} {what}."


def _odd_loads(load: Floats) -> Iterator[tuple[Bools, str]]:
    median, low = _quantiles(load, 0.5, 0.01)
    if len(load) < 24 or median <= 0:
        return
    if len(load) >= _SEASON:
        days = load[: len(load) // 24 * 24].reshape(-1, 24)
        (peak,) = _quantiles(days.max(axis=1), 0.97)
        above, below = _ABOVE_USUAL_PEAK * peak, _BELOW_USUAL_LOW * low
        usual = f"its highest days reach {peak:,.5g} MW", f"99% of hours exceed {low:,.5g} MW"
    else:
        low, above, below = median, 3 * median, 0.1 * median
        usual = (f"its median is {median:,.5g} MW",) * 2
    yield load > above, f"in a spike of up to {load.max():,.6g} MW, where otherwise {usual[0]}"
    if low > 0:
        yield load < below, f"as low as {load.min():,.6g} MW, where {usual[1]}"
    else:
        yield load <= 0, "at zero or below"
    moves = np.append(True, load[1:] != load[:-1])
    if len(load) / 2 < np.count_nonzero(moves) <= len(load) - _STUCK_HOURS + 1:  # it mostly moves
        run = np.cumsum(moves)
        yield (np.bincount(run)[run] >= _STUCK_HOURS) & (load != 0), "stuck at one value"


def _odd_prices(price: Floats) -> Iterator[tuple[Bools, str]]:
    if (median := _quantiles(np.abs(price), 0.5)[0]) > 0:
        extreme = price[np.abs(price).argmax()]
        yield (
            np.abs(price) > 10 * median,
            f"as far as {extreme:,.6g}, from a median of {median:.4g}",
        )


def _quantiles(values: Floats, *levels: float) -> list[float]:
    """As `np.quantile`, in a fraction of its time. Every command reviews every column."""
    ordered, places = np.sort(values), [level * (len(values) - 1) for level in levels]
    return [
        float(ordered[floor(at)] * (1 - at % 1) + ordered[ceil(at)] * (at % 1)) for at in places
    ]


def count_and_span(odd: Bools, hours: Hours) -> str:
    first, last = np.flatnonzero(odd)[[0, -1]].tolist()
    if first == last:
        return f"1 hour ({hours.describe(first)})"
    return f"{np.count_nonzero(odd):,} hours ({hours.describe(first)} to {hours.describe(last)})"
