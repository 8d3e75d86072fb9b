"""Kernels that check dispatches against every limit of the grid, sixteen at a time.

The walk knows only the watched limits. The audit solves the power flow equations for each
dispatch that it visits, and reports any limit that is exceeded, or reached without being watched.
"""

import numpy as np
from numpy.typing import NDArray

from pricemaker.market._staging import Series
from pricemaker.model._arrays import Floats, Ints
from pricemaker.parametric._compile import Record, inlined, kernel
from pricemaker.parametric._lanes import (
    WIDE,
    Lanes,
    copy,
    gather_wide,
    greater,
    lane,
    largest,
    load_wide,
    lowest_lane,
    magnitude,
    splat_wide,
    store,
)

Indices = NDArray[np.uint32]

UNWATCHED_MARGIN = 1e-6  # MW short of a limit at which it must be watched, as it may be in a tie
WATCHED_MARGIN = -1e-5  # MW past a watched limit at which the hour has failed


class Sparse(Record):
    """Compressed rows. `place` is an offset into an array with WIDE numbers an element."""

    first: Indices
    place: Indices
    entry: Floats


class PowerFlow(Record):
    """The equations in the order of their LU factors, and the limits by monitor."""

    static_injection: Floats
    load_column: Ints
    load_factor: Floats
    loads: Floats
    lower_factor: Sparse  # without the diagonals
    upper_factor: Sparse
    inverse_diagonal: Floats
    start: Indices  # of branches and balances; a balance ends at an angle that stays zero
    end: Indices
    susceptance: Floats
    shift_flow: Floats
    interfaces: Sparse
    lower: Floats
    upper: Floats
    ratings: Series
    rating: Floats
    emergency_rating: float
    outage_first: Ints
    outage_lost: Indices
    outage_factor: Floats
    outage_impact: Floats


class Findings(Record):
    """The worst limit for each hour's position, and for each monitor."""

    hour_key: Ints  # -1 while there is none
    hour_excess: Floats
    monitor_key: Ints
    monitor_excess: Floats


class Audit(Record):
    grid: PowerFlow
    column_place: Indices  # the entries of the program's injection matrix
    column: Ints
    column_gain: Floats
    margin: Floats  # by monitor
    watched: Ints  # sorted keys
    dispatches: Floats  # WIDE x columns, waiting
    dispatch_start: Ints
    position: Ints  # by lane
    load_start: Ints
    rating_start: Ints
    waiting: int
    angles: Floats
    flows: Floats


@inlined
def _row_times(matrix: Sparse, row: int, vectors: Floats) -> Lanes:
    place, entry, sums = matrix.place, matrix.entry, splat_wide(0.0)
    for k in range(matrix.first[row], matrix.first[row + 1]):
        sums = sums + entry[np.uint32(k)] * load_wide(vectors, place[np.uint32(k)])
    return sums


@kernel
def _solve_angles(audit: Audit) -> None:
    grid, angles = audit.grid, audit.angles
    static, load_column, load_factor = grid.static_injection, grid.load_column, grid.load_factor
    for bus in range(len(static)):
        injection = splat_wide(static[bus])
        if load_column[bus] >= 0:
            loads = gather_wide(grid.loads, audit.load_start, load_column[bus])
            injection = injection - load_factor[bus] * loads
        store(angles, bus * WIDE, injection)
    for k in range(len(audit.column)):
        output = gather_wide(audit.dispatches, audit.dispatch_start, audit.column[k])
        place = audit.column_place[k]
        store(angles, place, load_wide(angles, place) + audit.column_gain[k] * output)
    for row in range(len(static)):
        known = _row_times(grid.lower_factor, row, angles)
        store(angles, row * WIDE, load_wide(angles, row * WIDE) - known)
    for row in range(len(static) - 1, -1, -1):
        rest = load_wide(angles, row * WIDE) - _row_times(grid.upper_factor, row, angles)
        store(angles, row * WIDE, rest * grid.inverse_diagonal[row])


@kernel
def _report(audit: Audit, findings: Findings, key: int, excess: Lanes, size: Lanes) -> None:
    monitor, over = key % len(audit.margin), excess > 0.0
    while over:
        index = lowest_lane(over)
        over &= over - 1
        position = audit.position[index]
        relative = lane(excess, index) / (1 + abs(lane(size, index)))
        if relative > findings.hour_excess[position]:
            findings.hour_key[position], findings.hour_excess[position] = key, relative
        if relative > findings.monitor_excess[monitor]:
            findings.monitor_key[monitor], findings.monitor_excess[monitor] = key, relative


@inlined
def _hourly_rating(audit: Audit, branch: int) -> Lanes:
    ratings = audit.grid.ratings
    column = ratings.column[branch]
    return gather_wide(ratings.values, audit.rating_start, column) * ratings.factor[branch]  # type: ignore[no-any-return]


@kernel
def _check_intact(audit: Audit, findings: Findings) -> None:
    grid, angles, flows, margin = audit.grid, audit.angles, audit.flows, audit.margin
    start, end, lower, upper = grid.start, grid.end, grid.lower, grid.upper
    susceptance, shift_flow, rating_column = grid.susceptance, grid.shift_flow, grid.ratings.column
    keeps_flows = len(flows) > 0
    for monitor in range(len(start)):
        difference = load_wide(angles, start[monitor]) - load_wide(angles, end[monitor])
        flow = difference * susceptance[monitor] - shift_flow[monitor]
        if keeps_flows:
            store(flows, monitor * WIDE, flow)
        excess = greater(flow - upper[monitor], lower[monitor] - flow)
        if rating_column[monitor] >= 0:
            excess = greater(excess, magnitude(flow) - _hourly_rating(audit, monitor))
        if excess > -margin[monitor]:
            _report(audit, findings, monitor, excess + margin[monitor], flow)
    for monitor in range(len(start), len(margin)):
        flow = _row_times(grid.interfaces, monitor - len(start), flows)
        excess = greater(flow - upper[monitor], lower[monitor] - flow) + margin[monitor]
        _report(audit, findings, monitor, excess, flow)


@inlined
def _is_watched(audit: Audit, key: int) -> bool:
    low, high = 0, len(audit.watched) - 1
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if audit.watched[middle] < key else (low, middle)
    return bool(audit.watched[low] == key)


@kernel
def _check_outages(audit: Audit, findings: Findings) -> None:
    grid, flows = audit.grid, audit.flows
    first, lost, factor = grid.outage_first, grid.outage_lost, grid.outage_factor
    for branch in range(len(first) - 1):
        if first[branch] == first[branch + 1]:
            continue
        is_hourly = grid.ratings.column[branch] >= 0
        rating = _hourly_rating(audit, branch) if is_hourly else splat_wide(grid.rating[branch])
        rating = rating * grid.emergency_rating - UNWATCHED_MARGIN
        flow = load_wide(flows, branch * WIDE)
        headroom = -largest(magnitude(flow) - rating)
        for pair in range(first[branch], first[branch + 1]):
            if grid.outage_impact[pair] < headroom:  # nor can any later outage reach the rating
                break
            after = magnitude(flow + factor[pair] * load_wide(flows, lost[pair] * WIDE))
            if after > rating:
                key = branch + len(audit.margin) * (lost[pair] + 1)
                leeway = UNWATCHED_MARGIN - WATCHED_MARGIN if _is_watched(audit, key) else 0.0
                _report(audit, findings, key, after - rating - leeway, after)


@kernel
def audit_waiting(audit: Audit, findings: Findings) -> None:
    if audit.waiting == 0:
        return
    for index in range(WIDE):  # idle lanes repeat the first
        source = index if index < audit.waiting else 0
        audit.dispatch_start[index] = source * audit.dispatches.shape[1]
        audit.position[index] = audit.position[source]
        audit.load_start[index] = audit.load_start[source]
        audit.rating_start[index] = audit.rating_start[source]
    audit.waiting = 0
    _solve_angles(audit)
    _check_intact(audit, findings)
    if len(audit.grid.outage_lost):
        _check_outages(audit, findings)


@kernel
def submit(audit: Audit, findings: Findings, dispatch: Floats, hour: int, position: int) -> None:
    index = audit.waiting
    copy(dispatch, audit.dispatches[index], audit.dispatches.shape[1])
    audit.position[index] = position
    audit.load_start[index] = hour * audit.grid.loads.shape[1]
    audit.rating_start[index] = hour * audit.grid.ratings.values.shape[1]
    audit.waiting += 1
    if audit.waiting == WIDE:
        audit_waiting(audit, findings)
