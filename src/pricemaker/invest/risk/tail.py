"""The exact mean of the lowest of several piecewise quadratics, which is piecewise quadratic too.

The tail holds all periods below one marginal period, and a part of that one. So it changes only
at a breakpoint, or where another period crosses the marginal one. Breakpoints are taken in
stretches, within which most periods are surely in the tail or surely out of it.
"""

from typing import NamedTuple

import numpy as np

from pricemaker.invest.curve import quadratic_at
from pricemaker.model.arrays import Floats, Ints

_STRETCH = 512  # breakpoints
_SHORTEST = 1e-9  # of a piece that a crossing makes
_SAME_PROFIT = 1e-12  # relative
_PROBE = 0.381966  # of the way along a piece; no simple ratio, so that periods do not touch there


class Changes(NamedTuple):
    """In order of distance."""

    distance: Floats
    period: Ints
    terms: Floats  # 3 x changes: what each adds to its period's polynomial


def tail_weights(profits: Floats, shares: Floats, tail: float) -> tuple[Floats, Ints]:
    """For each row of profits: how much of each period's share is in the tail, and the last in."""
    order = np.argsort(profits, axis=1)
    ordered = shares[order]
    taken = np.clip(tail - (np.cumsum(ordered, axis=1) - ordered), 0, ordered)
    weights = np.empty_like(taken)
    np.put_along_axis(weights, order, taken, axis=1)
    last = np.maximum((taken > 0).sum(axis=1) - 1, 0)
    return weights, order[np.arange(len(order)), last]


def tail_along(
    opening: Floats, changes: Changes, shares: Floats, tail: float, length: float
) -> tuple[Floats, Ints, Floats]:
    """Each piece's start, the count of changes before it, and 3 x pieces of the tail's mean.

    `opening` is 3 x periods: their polynomials at distance 0.
    """
    # A change of nothing at 0 gives the first piece a change of its own, like every other.
    edges = np.concatenate([[0.0], changes.distance, [length]])
    periods = np.append(0, changes.period)
    terms = np.column_stack([np.zeros(3), changes.terms])
    found = []
    for first in range(0, len(periods), _STRETCH):
        part = slice(first, min(first + _STRETCH, len(periods)))
        stretch = Changes(edges[part], periods[part], terms[:, part])
        starts, piece, total = _stretch(opening, stretch, float(edges[part.stop]), shares, tail)
        found.append((starts, first + piece, total / tail))
        opening = opening + [np.bincount(stretch.period, t, len(shares)) for t in stretch.terms]
    all_starts, pieces, means = zip(*found, strict=True)
    return np.concatenate(all_starts), np.concatenate(pieces), np.hstack(means)


def _stretch(
    opening: Floats, changes: Changes, stop: float, shares: Floats, tail: float
) -> tuple[Floats, Ints, Floats]:
    least, most = _range(opening, changes.distance[:1], stop)
    down, up = _range(changes.terms, changes.distance, stop)
    least += np.bincount(changes.period, np.minimum(down, 0), len(shares))
    most += np.bincount(changes.period, np.maximum(up, 0), len(shares))
    low, high = tail_weights(np.array([least, most]), shares, tail)[1]
    is_in = most < least[low]
    is_open = ~is_in & (least <= most[high])

    sure = np.cumsum(changes.terms * (shares * is_in)[changes.period], axis=1)
    sure += (opening @ (shares * is_in))[:, None]
    table = np.zeros((3, len(changes.period), is_open.sum()))  # by piece and open period
    rows = np.flatnonzero(is_open[changes.period])
    table[:, rows, np.cumsum(is_open)[changes.period[rows]] - 1] = changes.terms[:, rows]
    table[:, 0] += opening[:, is_open]
    np.cumsum(table, axis=1, out=table)
    stops, rest = np.append(changes.distance[1:], stop), tail - float(shares @ is_in)
    starts, piece, total = _split(table, changes.distance, stops, shares[is_open], rest)
    return starts, piece, total + sure[:, piece]


def _split(
    table: Floats, left: Floats, right: Floats, shares: Floats, tail: float
) -> tuple[Floats, Ints, Floats]:
    """Cut pieces at crossings, until one tail holds throughout each."""
    piece, done = np.arange(len(left)), []
    while len(piece):
        terms = table[:, piece]
        profits = quadratic_at(terms, (left + _PROBE * (right - left))[:, None])
        weights, marginal = tail_weights(profits, shares, tail)
        gaps = terms - terms[:, np.arange(len(piece)), marginal, None]
        cuts = _first_crossing(gaps, left, right, _SAME_PROFIT * np.abs(profits).max())
        whole, cut = np.isinf(cuts), np.isfinite(cuts)
        done.append((left[whole], piece[whole], (terms * weights).sum(axis=2)[:, whole]))
        left, right = np.append(left[cut], cuts[cut]), np.append(cuts[cut], right[cut])
        piece = np.tile(piece[cut], 2)
    starts, pieces, totals = (np.concatenate(part, axis=-1) for part in zip(*done, strict=True))
    order = np.lexsort((starts, pieces))
    return starts[order], pieces[order], totals[:, order]


def _first_crossing(gaps: Floats, left: Floats, right: Floats, rounding: float) -> Floats:
    """By piece: the first root strictly inside it of any of its gaps, or infinity."""
    least, most = _range(gaps, left[:, None], right[:, None])
    piece, period = np.nonzero((least < -rounding) & (most > rounding))
    constant, slope, bend = gaps[:, piece, period]
    with np.errstate(divide="ignore", invalid="ignore"):  # the form that does not cancel
        half = -0.5 * (slope + np.copysign(np.sqrt(slope**2 - 4 * bend * constant), slope))
        roots = np.array([constant / half, half / bend])
    inside = (roots > left[piece] + _SHORTEST) & (roots < right[piece] - _SHORTEST)
    cuts = np.full(len(left), np.inf)
    np.minimum.at(cuts, piece, np.where(inside, roots, np.inf).min(axis=0))
    return cuts


def _range(terms: Floats, left: Floats, right: Floats | float) -> tuple[Floats, Floats]:
    """Bounds on quadratics, which leave their chords by at most bend (right - left)^2 / 4."""
    first, last = quadratic_at(terms, left), quadratic_at(terms, right)
    sag = terms[2] * (right - left) ** 2 / 4
    least = np.minimum(first, last) - np.maximum(sag, 0)
    return least, np.maximum(first, last) - np.minimum(sag, 0)
