"""Hours that the walk could not finish, answered by a general solver."""

from dataclasses import replace

import numpy as np
from numpy.polynomial import polynomial

from pricemaker.market.formulation.opf import Opf
from pricemaker.market.formulation.slacks import LEAST_SLACK
from pricemaker.market.formulation.terms import UNLIMITED
from pricemaker.market.hourly.ledger import (
    COST,
    FIRST_SITE,
    NEW_MARGIN,
    OWNED_MARGIN,
    SHED_MW,
    SURPLUS_MW,
)
from pricemaker.market.hourly.requests import Answer, Request
from pricemaker.market.trace import (
    BREAKPOINT,
    DISTANCE,
    LINE,
    NEW,
    OWNED,
    POSITION,
    SCARCE,
    SHEDS,
    TERMS,
)
from pricemaker.model.arrays import Floats
from pricemaker.solvers import Problem, solve

_HAIR = 1e-7  # more of the investor's capacity and markup, which settles ties as the walk does
_SHORTEST_PIECE = 1e-5  # to which bisection locates a breakpoint
_SAMPLES = np.array([0.0, 0.23, 0.5, 0.79, 1.0])


class GeneralHour:
    """One hour's market. Limits come in when a solution violates them."""

    def __init__(self, opf: Opf, keys: tuple[int, ...], hour: int, slacks: int) -> None:
        self.opf, self.limits, self.keys = opf, opf.limits, list(keys)
        self.hours, self.slacks = np.array([hour]), slacks
        self.injection = opf.injection[: opf.counts[slacks]]
        self.demand = opf.demand.at(self.hours)[0]

    def answer(self, request: Request, position: int, weight: float) -> Answer:
        totals, values, row_duals = np.empty(0), np.empty(0), np.empty(0)
        first_terms = np.empty((len(request.lengths), TERMS))
        breakpoints = [np.empty((0, BREAKPOINT))]
        if len(request.builds):
            totals = np.concatenate(
                [self.clear(replace(request, sizes=x))[0] for x in request.builds]
            )
        elif not len(request.lengths):
            totals, values, row_duals = self.clear(request)
        for line in range(len(request.lengths)):
            starts, terms = self._trace(request, line)
            terms[:, :SHEDS] *= weight
            first_terms[line], changes = terms[0], np.empty((len(starts) - 1, BREAKPOINT))
            changes[:, :TERMS], changes[:, DISTANCE] = np.diff(terms, axis=0), starts[1:]
            changes[:, LINE], changes[:, POSITION] = line, position
            breakpoints.append(changes)
        every = np.concatenate(breakpoints)
        solution = values[None], row_duals[None], tuple(self.keys)
        return Answer(np.array([position]), totals[None], first_terms[None], every, *solution)

    def rows(self) -> tuple[Floats, Floats, Floats]:
        """A for the limits brought in so far, and the bounds on A x."""
        factors = np.array([self.limits.row(key).factors for key in self.keys])
        least, most = (
            np.concatenate(self.limits.bounds(self.keys, self.hours)) + factors @ self.demand
        )
        return np.asarray(self.injection @ factors.T).T, least, most

    def clear(self, request: Request) -> tuple[Floats, Floats, Floats]:
        """The totals, the columns' values and the rows' duals."""
        opf, new, owned = self.opf, self.opf.steps.new, self.opf.steps.owned
        hourly = opf.at(self.hours, np.ones_like(request.sizes), self.slacks)
        lower, upper, markup = hourly.lower[0], hourly.upper[0], hourly.markup[0]
        cost, available = hourly.cost[0] - request.markdown * markup, upper[new].copy()
        curvature = opf.curvature[: len(cost)].copy()
        upper[new] *= request.sizes + 10 * _HAIR
        lower[owned] *= request.fleet_scale
        upper[owned] = upper[owned] * request.fleet_scale + _HAIR
        curvature[owned] /= request.fleet_scale
        while True:
            matrix, least, most = self.rows()
            bounds = np.append(lower, least), np.append(upper, most)
            found = solve(Problem(matrix, cost + _HAIR * markup, *bounds, curvature))
            values, row_duals = found.values, found.row_duals
            violated = self.limits.violated(values @ self.injection - self.demand, self.hours[0])
            if not (missing := [key for key in violated if key not in self.keys]):
                break
            self.keys += missing[:50]
        if np.abs(values).max(initial=0) > 0.5 * UNLIMITED:
            raise opf.study.error(
                f"Hour {opf.study.hours.describe(self.hours[0])} has no least cost: units or "
                "links without limits can trade without end. Give them finite limits."
            )
        duals = curvature * values + cost - row_duals @ matrix
        margins = (markup - duals + 0.5 * curvature * values) * values
        totals = np.empty(FIRST_SITE + len(available))
        totals[COST] = (cost + 0.5 * curvature * values) @ values
        totals[NEW_MARGIN], totals[OWNED_MARGIN] = margins[new].sum(), margins[owned].sum()
        totals[SHED_MW], totals[SURPLUS_MW] = (
            values[opf.shed].sum(),
            values[opf.surplus].sum(),
        )
        totals[FIRST_SITE:] = np.maximum(-duals[new], 0) * available
        return totals, values, row_duals

    def _trace(self, request: Request, line: int) -> tuple[Floats, Floats]:
        """Each piece's start and terms, by halving until cost and margins are quadratic."""
        length = request.lengths[line]
        direction = (request.ends[line] - request.sizes) / length
        starts, pieces, spans = [], [], [(0.0, float(length))]
        while spans:
            start, stop = spans.pop()
            shares = _SAMPLES if stop - start > _SHORTEST_PIECE else np.ones(1)
            builds = request.sizes + np.outer(start + shares * (stop - start), direction)
            totals = np.array(
                [self.clear(replace(request, sizes=np.maximum(x, 0)))[0] for x in builds]
            )
            samples = totals[:, [NEW_MARGIN, OWNED_MARGIN, COST, SHED_MW]]
            fit = np.zeros((3, 4))
            fit[: len(shares)] = polynomial.polyfit(shares, samples, min(2, len(shares) - 1))
            error = np.abs(polynomial.polyval(shares, fit).T - samples)
            if (error > 1e-4 + 1e-8 * np.abs(samples).max(axis=0)).any():
                spans += [((start + stop) / 2, stop), (start, (start + stop) / 2)]
                continue
            origin, scale = -start / (stop - start), 1 / (stop - start)  # share = origin + scale t
            to_distance = [[1, origin, origin**2], [0, scale, 2 * origin * scale], [0, 0, scale**2]]
            terms = np.zeros(TERMS)
            terms[NEW : NEW + 3], terms[OWNED : OWNED + 3] = (to_distance @ fit[:, :2]).T
            if totals[:, SHED_MW].mean() > LEAST_SLACK:
                terms[SCARCE : SCARCE + 3] = terms[NEW : NEW + 3] + terms[OWNED : OWNED + 3]
                terms[SHEDS] = 1
            starts.append(start)
            pieces.append(terms)
        return np.array(starts), np.array(pieces)
