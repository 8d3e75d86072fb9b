"""The security check of all the dispatches of an hour, with one power flow.

The power flow is solved for the centre: the mean of the hour's first and last dispatch. The loads
do not change within the hour, so each dispatch follows from it:

    flow = centre's flow + PTDF . change,    where change = dispatch - centre.

Few limits need that product. If each column's change is within middle +- half, then

    |PTDF . change| <= ||PTDF|| ||reach||,    where reach = |middle| + half
     PTDF . change  is within  PTDF . middle +- |PTDF| . half

The norms are taken apart for the candidates, which move far, and for the other columns.
"""

from math import sqrt

from pricemaker.jit.compile import Indices, Record, entry_point, inlined, kernel
from pricemaker.jit.vectors import (
    LANES,
    WIDE,
    Lanes,
    clear,
    dot,
    greater,
    lane,
    lesser,
    load,
    load_wide,
    lowest_lane,
    magnitude,
    prefetch,
    splat,
    splat_wide,
    store,
    total,
)
from pricemaker.model.arrays import Floats

MOST_DISPATCHES = 32  # in one lane


class ColumnPtdf(Record):
    """The flow on each monitor for a MW of each column. With no rows, a lane holds one dispatch."""

    table: Floats  # monitors x columns
    is_site: Floats  # by column
    norms: Floats  # monitors x 2: over the candidates, and over the other columns


class Followers(Record):
    dispatches: Floats  # a row each; lane i has those from first[i] to first[i + 1]
    first: Indices
    centres: Floats  # lanes x columns
    moved: Indices  # the columns that change in some lane
    moved_count: int
    is_moved: Floats  # by column
    middle: Floats  # columns x lanes
    half: Floats
    norms: Floats  # 2 x lanes: of the reach


@entry_point
def shorten_rows(ptdf: ColumnPtdf, gain: Floats) -> None:
    """Work out the norms, after taking from each row as much of `gain` as makes it shortest.

    `gain` is what a MW of each column adds to the grid. Power balances, so gain . change = 0.
    """
    table, columns, squares = ptdf.table, len(gain), splat(1e-9)
    for at in range(0, columns, LANES):
        squares = squares + load(gain, at) * load(gain, at)
    for monitor in range(len(table)):
        share, sites, others = (
            dot(table, monitor, gain, columns) / total(squares),
            splat(0.0),
            splat(0.0),
        )
        for at in range(0, columns, LANES):
            factors, is_site = (
                load(table[monitor], at) - share * load(gain, at),
                load(ptdf.is_site, at),
            )
            store(table[monitor], at, factors)
            sites = sites + factors * factors * is_site
            others = others + factors * factors * (1.0 - is_site)
        ptdf.norms[monitor, 0], ptdf.norms[monitor, 1] = sqrt(total(sites)), sqrt(total(others))


@kernel
def enclose(followers: Followers, ptdf: ColumnPtdf, lanes: int) -> None:
    """For the first so many lanes: the centre, `middle`, `half` and the norms."""
    dispatches, first, columns = followers.dispatches, followers.first, len(followers.is_moved)
    clear(followers.is_moved, 0, columns)
    followers.moved_count = 0
    for index in range(lanes):
        start, last = first[index] * columns, (first[index + 1] - 1) * columns
        for at in range(0, columns, LANES):
            least = most = load(dispatches, start + at)
            centre = 0.5 * (least + load(dispatches, last + at))
            store(followers.centres[index], at, centre)
            for place in range(start + columns + at, last + columns, columns):
                values = load(dispatches, place)
                least, most = lesser(least, values), greater(most, values)
            middle, half = 0.5 * (least + most) - centre, 0.5 * (most - least)
            moved = least != most
            while moved:
                bit = lowest_lane(moved)
                moved &= moved - 1
                _note_range(followers, at + bit, index, lane(middle, bit), lane(half, bit))
    sites = others = splat_wide(0.0)
    for column in followers.moved[: followers.moved_count]:
        middle, half = load_wide(followers.middle[column], 0), load_wide(followers.half[column], 0)
        reach, is_site = magnitude(middle) + half, ptdf.is_site[column]
        sites, others = sites + reach * reach * is_site, others + reach * reach * (1.0 - is_site)
    for index in range(WIDE):
        followers.norms[0, index] = sqrt(lane(sites, index))
        followers.norms[1, index] = sqrt(lane(others, index))


@inlined
def _note_range(followers: Followers, column: int, index: int, middle: float, half: float) -> None:
    if not followers.is_moved[column]:
        followers.is_moved[column], followers.moved[followers.moved_count] = 1.0, column
        followers.moved_count += 1
        store(followers.middle[column], 0, splat_wide(0.0))
        store(followers.half[column], 0, splat_wide(0.0))
    followers.middle[column, index], followers.half[column, index] = middle, half


@inlined
def norm_bound(followers: Followers, ptdf: ColumnPtdf, monitor: int) -> Lanes:
    """By lane: the most that the monitor's flow can differ from the centre's."""
    of_sites = load_wide(followers.norms, 0) * float(ptdf.norms[monitor, 0])
    return of_sites + load_wide(followers.norms, WIDE) * float(ptdf.norms[monitor, 1])


@inlined
def box_bounds(followers: Followers, row: Floats) -> tuple[Lanes, Lanes]:
    """By lane: the least and the most that can be added to a flow with this PTDF row."""
    for at in range(0, len(row), LANES):  # the table is far larger than the processor's caches
        prefetch(row, at)
    middle = half = splat_wide(0.0)
    for column in followers.moved[: followers.moved_count]:
        middle = middle + row[column] * load_wide(followers.middle, column * WIDE)
        half = half + abs(row[column]) * load_wide(followers.half, column * WIDE)
    return middle - half, middle + half


@kernel
def exact_changes(followers: Followers, row: Floats, index: int) -> tuple[float, float]:
    """The least and the most that the dispatches of one lane do add."""
    least = most = at_centre = dot(followers.centres, index, row, len(row))
    for follower in range(followers.first[index], followers.first[index + 1]):
        flow = dot(followers.dispatches, follower, row, len(row))
        least, most = min(least, flow), max(most, flow)
    return least - at_centre, most - at_centre
