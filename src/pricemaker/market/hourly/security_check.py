"""Kernels that check dispatches against every limit of the grid, sixteen at a time.

The walk knows only the monitored limits. The audit solves the power flow equations for each
dispatch that it visits, and reports any limit that is exceeded, or reached without being monitored.

An hour's later dispatches follow its first, with no solve: flow = first flow + shares . change.
Two bounds on that product clear most limits for all followers at once; the rest are worked out.
"""

from math import sqrt

from pricemaker.jit.compile import Indices, Record, inlined, kernel
from pricemaker.jit.vectors import (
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
from pricemaker.market.hourly.power_flow import Flows, flow_on, solve_angles
from pricemaker.model.arrays import Floats, Ints

UNMONITORED_MARGIN = (
    1e-6  # MW short of a limit at which it must be monitored, as it may be in a tie
)
FOLLOWERS = 32  # of one lane, at most
MONITORED_MARGIN = -1e-5  # MW past a monitored limit at which the hour has failed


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
    first: Indices  # lane i has the rows from first[i] to first[i + 1]
    reach: Floats  # lanes x columns: the largest change
    site_norm: Floats  # of `reach`, by lane
    other_norm: Floats


class Audit(Record):
    flows: Flows
    followers: Followers
    margin: Floats  # by monitor
    monitored: Ints  # sorted keys
    dispatches: Floats  # WIDE x columns, waiting
    dispatch_start: Ints
    position: Ints  # by lane
    load_start: Ints
    rating_start: Ints
    waiting: int


@inlined
def _inject(audit: Audit) -> None:
    grid, angles = audit.flows.grid, audit.flows.angles
    static, load_column, load_factor = grid.static_injection, grid.load_column, grid.load_factor
    for bus in range(len(static)):
        injection = splat_wide(static[bus])
        if load_column[bus] >= 0:
            loads = gather_wide(grid.loads, audit.load_start, load_column[bus])
            injection = injection - load_factor[bus] * loads
        store(angles, bus * WIDE, injection)
    for k in range(len(audit.flows.column)):
        output = gather_wide(audit.dispatches, audit.dispatch_start, audit.flows.column[k])
        place = audit.flows.column_place[k]
        store(angles, place, load_wide(angles, place) + audit.flows.column_gain[k] * output)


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
    ratings = audit.flows.grid.ratings
    column = ratings.column[branch]
    return gather_wide(ratings.values, audit.rating_start, column) * ratings.factor[branch]  # type: ignore[no-any-return]


@kernel
def _check_followers(
    audit: Audit, findings: Findings, shares: Shares, monitor: int, suspects: int
) -> None:
    """`spare` holds the monitor's flows, and its room below and above them, by lane."""
    followers, row, columns = audit.followers, shares.table[monitor], shares.table.shape[1]
    while suspects:
        index = lowest_lane(suspects)
        suspects &= suspects - 1
        below, above = audit.flows.spare[WIDE + index], audit.flows.spare[2 * WIDE + index]
        most = splat(0.0)
        for at in range(0, columns, LANES):
            most = most + magnitude(load(row, at)) * load(followers.reach, index * columns + at)
        if total(most) > min(below, above):
            excess = 0.0
            for follower in range(followers.first[index], followers.first[index + 1]):
                change = dot(followers.changes, follower, row, columns)
                excess = max(excess, change - above, -change - below)
            relative = excess / (1 + abs(audit.flows.spare[index]))
            _note(findings, audit.position[index], monitor, monitor, relative)


@inlined
def _check_flow(
    audit: Audit, findings: Findings, shares: Shares, monitor: int, flow: Lanes
) -> None:
    grid, followers, margin = audit.flows.grid, audit.followers, audit.margin[monitor]
    below, above = flow - (grid.lower[monitor] + margin), (grid.upper[monitor] - margin) - flow
    if grid.ratings.column[monitor] >= 0:
        rating = _hourly_rating(audit, monitor) - margin
        below, above = lesser(below, flow + rating), lesser(above, rating - flow)
    room, most = lesser(below, above), splat_wide(0.0)
    if len(shares.table) and margin > 0:  # by Cauchy-Schwarz; the walk itself checks the monitored
        most = shares.site_norm[monitor] * load_wide(followers.site_norm, 0)
        most = most + shares.other_norm[monitor] * load_wide(followers.other_norm, 0)
    if most > room:
        if room < 0.0:
            _report(audit, findings, monitor, 0.0 - room, flow)
        store(audit.flows.spare, 0, flow)
        store(audit.flows.spare, WIDE, below)
        store(audit.flows.spare, 2 * WIDE, above)
        _check_followers(audit, findings, shares, monitor, (most > room) & (most > 0.0))


@kernel
def _check_intact(audit: Audit, findings: Findings, shares: Shares) -> None:
    for monitor in range(len(audit.margin)):
        _check_flow(audit, findings, shares, monitor, flow_on(audit.flows, monitor, True))


@inlined
def _is_monitored(audit: Audit, key: int) -> bool:
    low, high = 0, len(audit.monitored) - 1
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if audit.monitored[middle] < key else (low, middle)
    return bool(audit.monitored[low] == key)


@kernel
def _check_outages(audit: Audit, findings: Findings) -> None:
    grid, flows = audit.flows.grid, audit.flows.kept
    first, lost, factor = grid.outage_first, grid.outage_lost, grid.outage_factor
    for branch in range(len(first) - 1):
        if first[branch] == first[branch + 1]:
            continue
        is_hourly = grid.ratings.column[branch] >= 0
        rating = _hourly_rating(audit, branch) if is_hourly else splat_wide(grid.rating[branch])
        rating = rating * grid.emergency_rating - UNMONITORED_MARGIN
        flow = load_wide(flows, branch * WIDE)
        headroom = -largest(magnitude(flow) - rating)
        for pair in range(first[branch], first[branch + 1]):
            if grid.outage_impact[pair] < headroom:  # nor can any later outage reach the rating
                break
            after = magnitude(flow + factor[pair] * load_wide(flows, lost[pair] * WIDE))
            if after > rating:
                key = branch + len(audit.margin) * (lost[pair] + 1)
                leeway = UNMONITORED_MARGIN - MONITORED_MARGIN if _is_monitored(audit, key) else 0.0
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
    solve_angles(audit.flows.grid, audit.flows.angles)
    _check_intact(audit, findings, shares)
    if len(audit.flows.grid.outage_lost):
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
    audit.load_start[index] = hour * audit.flows.grid.loads.shape[1]
    audit.rating_start[index] = hour * audit.flows.grid.ratings.values.shape[1]
    audit.waiting += 1
