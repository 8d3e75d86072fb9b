"""Kernels that check dispatches against every limit of the grid, sixteen at a time.

The walk knows only the watched limits. The audit solves the power flow equations for each
dispatch that it visits, and reports any limit that is exceeded, or reached without being watched.

An hour's later dispatches need no solve. They follow its first: flow = first flow + shares . change.
Two bounds on that product clear most lines for all followers at once; the rest are worked out.
"""

from math import sqrt

import numpy as np
from numpy.typing import NDArray

from pricemaker.market._staging import Series
from pricemaker.model._arrays import Floats, Ints
from pricemaker.parametric._compile import Record, by_reference, entry_point, inlined, kernel
from pricemaker.parametric._lanes import (
    LANES,
    WIDE,
    Lanes,
    clear,
    copy,
    dot,
    gather_wide,
    greater,
    lane,
    largest,
    lesser,
    load,
    load_wide,
    lowest_lane,
    magnitude,
    splat,
    splat_wide,
    store,
    total,
)

Indices = NDArray[np.uint32]

UNWATCHED_MARGIN = 1e-6  # MW short of a limit at which it must be watched, as it may be in a tie
FOLLOWERS = 32  # of one lane, at most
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


class Shares(Record):
    """How each column moves each monitor. With no rows, every dispatch gets a solve."""

    table: Floats  # monitors x columns
    site_norm: Floats  # by monitor: the 2-norm over the candidates
    other_norm: Floats  # and over the other columns
    is_site: Floats  # by column


class Followers(Record):
    changes: Floats  # a row each: the dispatch less that of its lane
    first: Ints  # lane i has the rows from first[i] to first[i + 1]
    reach: Floats  # lanes x columns: the largest change
    site_norm: Floats  # of `reach`, by lane
    other_norm: Floats


class Audit(Record):
    grid: PowerFlow
    followers: Followers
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
    suspect: Floats


@inlined
def _row_times(matrix: Sparse, row: int, vectors: Floats) -> Lanes:
    place, entry, sums = matrix.place, matrix.entry, splat_wide(0.0)
    for k in range(matrix.first[row], matrix.first[row + 1]):
        sums = sums + entry[np.uint32(k)] * load_wide(vectors, place[np.uint32(k)])
    return sums


@inlined
def _inject(audit: Audit) -> None:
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


@kernel
def _solve_angles(grid: PowerFlow, angles: Floats) -> None:
    """Injections in, angles out."""
    static = grid.static_injection
    for row in range(len(static)):
        known = _row_times(grid.lower_factor, row, angles)
        store(angles, row * WIDE, load_wide(angles, row * WIDE) - known)
    for row in range(len(static) - 1, -1, -1):
        rest = load_wide(angles, row * WIDE) - _row_times(grid.upper_factor, row, angles)
        store(angles, row * WIDE, rest * grid.inverse_diagonal[row])


@inlined
def _note(findings: Findings, position: int, monitor: int, key: int, relative: float) -> None:
    if relative > findings.hour_excess[position]:
        findings.hour_key[position], findings.hour_excess[position] = key, relative
    if relative > findings.monitor_excess[monitor]:
        findings.monitor_key[monitor], findings.monitor_excess[monitor] = key, relative


@kernel
def _report(audit: Audit, findings: Findings, key: int, excess: Lanes, size: Lanes) -> None:
    monitor, over = key % len(audit.margin), excess > 0.0
    while over:
        index = lowest_lane(over)
        over &= over - 1
        relative = lane(excess, index) / (1 + abs(lane(size, index)))
        _note(findings, audit.position[index], monitor, key, relative)


@inlined
def _hourly_rating(audit: Audit, branch: int) -> Lanes:
    ratings = audit.grid.ratings
    column = ratings.column[branch]
    return gather_wide(ratings.values, audit.rating_start, column) * ratings.factor[branch]  # type: ignore[no-any-return]


@kernel
def _check_followers(
    audit: Audit, findings: Findings, shares: Shares, monitor: int, suspects: int
) -> None:
    """`audit.suspect` holds the monitor's flows, and its room below and above them, by lane."""
    followers, row, columns = audit.followers, shares.table[monitor], shares.table.shape[1]
    while suspects:
        index = lowest_lane(suspects)
        suspects &= suspects - 1
        below, above = audit.suspect[WIDE + index], audit.suspect[2 * WIDE + index]
        most = splat(0.0)
        for at in range(0, columns, LANES):
            most = most + magnitude(load(row, at)) * load(followers.reach, index * columns + at)
        if total(most) > min(below, above):
            excess = 0.0
            for follower in range(followers.first[index], followers.first[index + 1]):
                change = dot(followers.changes, follower, row, columns)
                excess = max(excess, change - above, -change - below)
            relative = excess / (1 + abs(audit.suspect[index]))
            _note(findings, audit.position[index], monitor, monitor, relative)


@inlined
def _check_flow(
    audit: Audit, findings: Findings, shares: Shares, monitor: int, flow: Lanes
) -> None:
    grid, followers, margin = audit.grid, audit.followers, audit.margin[monitor]
    below, above = flow - (grid.lower[monitor] + margin), (grid.upper[monitor] - margin) - flow
    if grid.ratings.column[monitor] >= 0:
        rating = _hourly_rating(audit, monitor) - margin
        below, above = lesser(below, flow + rating), lesser(above, rating - flow)
    room, most = lesser(below, above), splat_wide(0.0)
    if len(shares.table):  # Cauchy-Schwarz
        most = shares.site_norm[monitor] * load_wide(followers.site_norm, 0)
        most = most + shares.other_norm[monitor] * load_wide(followers.other_norm, 0)
    if most > room:
        if room < 0.0:
            _report(audit, findings, monitor, 0.0 - room, flow)
        store(audit.suspect, 0, flow)
        store(audit.suspect, WIDE, below)
        store(audit.suspect, 2 * WIDE, above)
        _check_followers(audit, findings, shares, monitor, (most > room) & (most > 0.0))


@kernel
def _check_intact(audit: Audit, findings: Findings, shares: Shares) -> None:
    grid, angles, flows = audit.grid, audit.angles, audit.flows
    start, end, susceptance, shift_flow = grid.start, grid.end, grid.susceptance, grid.shift_flow
    keeps_flows = len(flows) > 0
    for monitor in range(len(audit.margin)):
        if monitor < len(start):
            difference = load_wide(angles, start[monitor]) - load_wide(angles, end[monitor])
            flow = difference * susceptance[monitor] - shift_flow[monitor]
            if keeps_flows:
                store(flows, monitor * WIDE, flow)
        else:
            flow = _row_times(grid.interfaces, monitor - len(start), flows)
        _check_flow(audit, findings, shares, monitor, flow)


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


@inlined
def _measure_reach(audit: Audit, shares: Shares) -> None:
    followers, columns = audit.followers, shares.table.shape[1]
    for index in range(WIDE):
        sites = others = splat(0.0)
        for at in range(0, columns * (index < audit.waiting), LANES):
            reach, is_site = load(followers.reach[index], at), load(shares.is_site, at)
            sites = sites + reach * reach * is_site
            others = others + reach * reach * (1.0 - is_site)
        followers.site_norm[index] = sqrt(total(sites))
        followers.other_norm[index] = sqrt(total(others))


@kernel
def audit_waiting(audit: Audit, findings: Findings, shares: Shares) -> None:
    if audit.waiting == 0:
        return
    for index in range(WIDE):  # idle lanes repeat the first
        source = index if index < audit.waiting else 0
        audit.dispatch_start[index] = source * audit.dispatches.shape[1]
        audit.position[index] = audit.position[source]
        audit.load_start[index] = audit.load_start[source]
        audit.rating_start[index] = audit.rating_start[source]
    if len(shares.table):
        _measure_reach(audit, shares)
    audit.waiting = 0
    _inject(audit)
    _solve_angles(audit.grid, audit.angles)
    _check_intact(audit, findings, shares)
    if len(audit.grid.outage_lost):
        _check_outages(audit, findings)


@kernel
def submit(
    audit: Audit, findings: Findings, shares: Shares, dispatch: Floats, hour: int, position: int
) -> None:
    followers, columns, index = audit.followers, audit.dispatches.shape[1], audit.waiting - 1
    follower = followers.first[index + 1]
    may_follow = len(shares.table) > 0 and index >= 0 and audit.position[index] == position
    if may_follow and follower < followers.first[index] + FOLLOWERS:
        leader, changes, reach = audit.dispatches, followers.changes, followers.reach
        for at in range(0, columns, LANES):
            change, place = (
                load(dispatch, at) - load(leader, index * columns + at),
                index * columns + at,
            )
            store(changes, follower * columns + at, change)
            store(reach, place, greater(load(reach, place), magnitude(change)))
        followers.first[index + 1] += 1
        return
    if audit.waiting == WIDE:
        audit_waiting(audit, findings, shares)
    index = audit.waiting
    copy(dispatch, audit.dispatches[index], columns)
    clear(followers.reach[index], 0, columns)
    followers.first[index + 1] = followers.first[index]
    audit.position[index] = position
    audit.load_start[index] = hour * audit.grid.loads.shape[1]
    audit.rating_start[index] = hour * audit.grid.ratings.values.shape[1]
    audit.waiting += 1


@entry_point
def fill_shares(audit: Audit, table: Floats) -> None:
    """Solve for a MW from each column, with no load and no phase shift."""
    _fill_shares(by_reference(audit), table)


@kernel
def _fill_shares(audit: Audit, table: Floats) -> None:
    grid, angles, flows, width = audit.grid, audit.angles, audit.flows, table.shape[1]
    for first in range(0, width, WIDE):
        clear(angles, 0, len(angles))
        for k in range(len(audit.column)):
            if first <= audit.column[k] < first + WIDE:
                angles[audit.column_place[k] + audit.column[k] - first] += audit.column_gain[k]
        _solve_angles(grid, angles)
        for monitor in range(len(table)):
            if monitor < len(grid.start):
                difference = load_wide(angles, grid.start[monitor]) - load_wide(
                    angles, grid.end[monitor]
                )
                flow = difference * grid.susceptance[monitor]
                if len(flows):
                    store(flows, monitor * WIDE, flow)
            else:
                flow = _row_times(grid.interfaces, monitor - len(grid.start), flows)
            store(audit.suspect, 0, flow)
            for at in range(0, min(WIDE, width - first), LANES):
                store(table, monitor * width + first + at, load(audit.suspect, at))
