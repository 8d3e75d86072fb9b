"""The security check of an hour's later dispatches, without a power flow for each.

An hour's first dispatch leads, and gets a power flow. Those after it have the same loads, so

    flow = leader's flow + PTDF . change,    where change = dispatch - leader's dispatch.

Few limits need that product. With reach = the largest |change| of each column among the followers,

    |PTDF . change|  <=  |PTDF| . reach  <=  ||PTDF|| ||reach||,

and a limit with more room than either bound is safe for them all. The norms are taken apart for
the candidates, which move far, and for the other columns.
"""

from math import sqrt

from pricemaker.jit.compile import Indices, Record, inlined, kernel
from pricemaker.jit.vectors import (
    LANES,
    Lanes,
    clear,
    dot,
    greater,
    load,
    load_wide,
    magnitude,
    splat,
    store,
    total,
)
from pricemaker.model.arrays import Floats

MOST_FOLLOWERS = 32  # of one leader


class ColumnPtdf(Record):
    """The flow on each monitor for a MW of each column. With no rows, every dispatch leads."""

    table: Floats  # monitors x columns
    site_norm: Floats  # by monitor: the 2-norm over the candidates
    other_norm: Floats  # and over the other columns
    is_site: Floats  # by column


class Followers(Record):
    changes: Floats  # followers x columns
    first: Indices  # leader i has the followers from first[i] to first[i + 1]
    reach: Floats  # leaders x columns
    site_norm: Floats  # of `reach`, by leader
    other_norm: Floats


@inlined
def forget_followers(followers: Followers, leader: int) -> None:
    clear(followers.reach[leader], 0, followers.reach.shape[1])
    followers.first[leader + 1] = followers.first[leader]


@inlined
def follow(followers: Followers, leader: int, leading: Floats, dispatch: Floats) -> bool:
    """Add a follower to the last leader, whose dispatch is `leading`. False if it is full."""
    row, reach = followers.first[leader + 1], followers.reach[leader]
    if row == followers.first[leader] + MOST_FOLLOWERS:
        return False
    for at in range(0, len(reach), LANES):
        change = load(dispatch, at) - load(leading, at)
        store(followers.changes[row], at, change)
        store(reach, at, greater(load(reach, at), magnitude(change)))
    followers.first[leader + 1] += 1
    return True


@inlined
def measure_reach(followers: Followers, ptdf: ColumnPtdf, leaders: int) -> None:
    """Work out the norms of the first so many leaders. The others get zero."""
    clear(followers.site_norm, 0, len(followers.site_norm))
    clear(followers.other_norm, 0, len(followers.other_norm))
    for leader in range(leaders):
        sites = others = splat(0.0)
        for at in range(0, len(ptdf.is_site), LANES):
            reach, is_site = load(followers.reach[leader], at), load(ptdf.is_site, at)
            sites = sites + reach * reach * is_site
            others = others + reach * reach * (1.0 - is_site)
        followers.site_norm[leader] = sqrt(total(sites))
        followers.other_norm[leader] = sqrt(total(others))


@inlined
def most_change(followers: Followers, ptdf: ColumnPtdf, monitor: int) -> Lanes:
    """||PTDF|| ||reach||, for every leader."""
    of_sites = ptdf.site_norm[monitor] * load_wide(followers.site_norm, 0)
    return of_sites + ptdf.other_norm[monitor] * load_wide(followers.other_norm, 0)  # type: ignore[no-any-return]


@kernel
def worst_excess(followers: Followers, leader: int, row: Floats, down: float, up: float) -> float:
    """How far the followers exceed a limit with this PTDF row and this much room either way."""
    bound, excess = splat(0.0), 0.0
    for at in range(0, len(row), LANES):
        bound = bound + magnitude(load(row, at)) * load(followers.reach[leader], at)
    if total(bound) > min(down, up):
        for follower in range(followers.first[leader], followers.first[leader + 1]):
            change = dot(followers.changes, follower, row, len(row))
            excess = max(excess, change - up, -change - down)
    return excess
