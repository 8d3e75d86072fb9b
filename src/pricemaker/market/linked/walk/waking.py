"""Kernels that decide which units may be dormant at the walk's prices, and wake the others.

A unit may be dormant while no other hours of running would earn it more.
"""

import numpy as np

from pricemaker.jit.bits import signed
from pricemaker.jit.compile import inlined, kernel
from pricemaker.market.linked.walk.dormant import (
    AWAKE,
    DOWN,
    NONE,
    OFF,
    ON,
    STEP,
    UP,
    Dormancy,
    place_of,
    read_spans,
    restful_state,
)
from pricemaker.model.arrays import Floats
from pricemaker.parametric.sparse.equations import value_at
from pricemaker.parametric.sparse.program import (
    CONSTANT,
    PERTURBATION,
    SLOPE,
    Statuses,
    Walker,
)
from pricemaker.parametric.sparse.sifting import bring_back, price_aside, price_ray

_LEAST_GAIN = 1e-6  # $ for the period
_NUDGE = 1e-3  # the share of the tie costs that shows whether a tie would wake a unit
_PRICE_MARGIN = 0.07  # the share by which prices may differ in the next period
_CURVED_SHARE = 0.3  # of the best gain. Waking then costs new factors, so several wake at once


@inlined
def _cost_of_running(
    dormancy: Dormancy, unit: int, state: int, duals: Floats, rates: Floats, time: float
) -> None:
    """By hour, net of what it earns. One that is off would choose its best output and reserves."""
    units, hourly = dormancy.units, dormancy.hourly
    cost, up, down = hourly[STEP], hourly[UP], hourly[DOWN]
    for hour, column in enumerate(units.on[unit]):
        cost[hour] = (duals[column] + time * rates[column]) * units.per_unit[column]
        up[hour] = down[hour] = 0.0
    if state == ON:
        return
    for series in range(units.first_series[unit], units.first_series[unit + 1]):
        kind, least, most = units.kind[series], dormancy.least[series], dormancy.most[series]
        for hour, column in enumerate(units.column[series]):
            dual = (duals[column] + time * rates[column]) * units.per_unit[column]
            if kind == STEP:
                best = min(dual - down[hour], -up[hour])
                cost[hour] += least[hour] * dual + (most[hour] - least[hour]) * best
            else:
                hourly[kind, hour] -= min(dual, 0.0)


@inlined
def _gain(dormancy: Dormancy, walker: Walker, unit: int, state: int) -> float:
    """The best change to its hours of running, as if it had no ramps and no minimum times.

    Costs are kept for being on and off after each hour, for a unit that was off or on at first.
    """
    units, cost, whole = dormancy.units, dormancy.hourly[STEP], 0.0
    off_off, off_on, on_off, on_on = 0.0, np.inf, np.inf, 0.0
    for hour, column in enumerate(units.starts[unit]):
        start = 0.0 if column == NONE else walker.cost[column] * units.per_unit[column]
        off_off, off_on = min(off_off, off_on), min(off_on, off_off + start) + cost[hour]
        on_off, on_on = min(on_off, on_on), min(on_on, on_off + start) + cost[hour]
        whole += cost[hour]
    best = min(off_off, on_on) if units.wraps else min(off_off, off_on, on_off, on_on)
    return float(state * whole - best)


@kernel
def _would_stay(dormancy: Dormancy, walker: Walker, unit: int, state: int) -> bool:
    """Whether a unit that is awake could be dormant at prices a little less in its favour."""
    units, program, duals, rates = dormancy.units, walker.program, walker.sums, walker.found.value
    members, rows = units.members[place_of(units, unit, state)], program.rows
    for variable in members:  # its columns' duals, without the part of its own rows
        dual = duals[variable] = value_at(walker, program.variables + variable, walker.now)
        row = variable - program.columns
        if row >= 0 and dual != 0:
            for k in range(rows.start[row], rows.end[row]):
                duals[rows.index[k]] += dual * rows.value[k]
    for variable in members:
        rates[variable] = duals[variable] - walker.cost[variable]
    read_spans(dormancy, walker, unit)
    _cost_of_running(dormancy, unit, state, duals, rates, _PRICE_MARGIN * (1 - 2 * state))
    return _gain(dormancy, walker, unit, state) <= _LEAST_GAIN


@kernel
def note_restful(dormancy: Dormancy, walker: Walker, states: Statuses) -> None:
    """By unit: how one that is awake here could start another period dormant, or else AWAKE."""
    for unit, now in enumerate(dormancy.state):
        state = restful_state(dormancy.units, unit, walker) if now == AWAKE else AWAKE
        stays = state != AWAKE and _would_stay(dormancy, walker, unit, state)
        states[unit] = state if stays else AWAKE


@kernel
def _wake_best(dormancy: Dormancy, walker: Walker, rates: Floats, time: float) -> bool:
    """Those that would gain most for their size, at the duals plus `time` times these rates."""
    units, most = dormancy.units, 0.0
    duals = walker.value[CONSTANT, walker.program.variables :]
    for unit, state in enumerate(dormancy.state):
        dormancy.gain[unit] = 0.0
        if state != AWAKE:
            _cost_of_running(dormancy, unit, state, duals, rates, time)
            gain = _gain(dormancy, walker, unit, state)
            dormancy.gain[unit] = (gain > _LEAST_GAIN) * gain / units.capacity[unit]
            most = max(most, dormancy.gain[unit])
    for unit in range(len(dormancy.state) * (most > 0)):
        if dormancy.gain[unit] >= most * (_CURVED_SHARE if walker.program.is_curved else 1.0):
            bring_back(walker, units.members[place_of(units, unit, OFF)])
            dormancy.state[unit] = AWAKE
    walker.has_new_duals = most > 0
    return most > 0


@kernel
def wake(dormancy: Dormancy, walker: Walker, start: float, end: float) -> bool:
    """Wake units that should not be dormant somewhere between two times. False if there is none."""
    if not walker.aside_count:
        return False
    program, slopes = walker.program, walker.value[SLOPE, walker.program.variables :]
    price_aside(walker, signed(CONSTANT))
    if program.is_curved and walker.is_on_line:
        price_aside(walker, signed(SLOPE))
    elif not (walker.has_new_duals or dormancy.has_tie_costs):
        return False
    if _wake_best(dormancy, walker, slopes, end):
        return True
    if program.is_curved and start < end and _wake_best(dormancy, walker, slopes, start):
        return True
    if not (dormancy.has_tie_costs and walker.is_on_line):
        return False
    price_aside(walker, signed(PERTURBATION))
    for column in range(program.columns):
        tie = walker.value[PERTURBATION, program.variables + column]
        walker.sums[column] = (start + end) / 2 * slopes[column] + _NUDGE * tie
    return _wake_best(dormancy, walker, walker.sums, 1.0)


@kernel
def wake_for_need(dormancy: Dormancy, walker: Walker) -> bool:
    """When there is no solution without them: the first that rising prices would wake, or all."""
    if not walker.aside_count:
        return False
    price_aside(walker, signed(CONSTANT))
    price_ray(walker, walker.sums)
    for power in range(16):
        if _wake_best(dormancy, walker, walker.sums, 4.0**power):
            return True
    for unit in range(len(dormancy.state)):
        bring_back(walker, dormancy.units.members[place_of(dormancy.units, unit, OFF)])
        dormancy.state[unit] = AWAKE
    return True
