"""Kernels that leave out of the walk the units that are on, or off, for a whole period.

Such a unit is dormant: the columns of its commitment are set aside, and all of its columns if it
is off. `waking` checks that this is optimal.
"""

from pricemaker.jit.bits import signed
from pricemaker.jit.compile import Indices, Record, inlined, kernel
from pricemaker.model.arrays import Floats, Ints
from pricemaker.parametric.sparse.equations import value_at
from pricemaker.parametric.sparse.program import (
    CLOSED,
    CONSTANT,
    FREE,
    LOWER,
    UPPER,
    Statuses,
    Walker,
)

OFF, ON, AWAKE = 0, 1, 2
STEP, UP, DOWN = 0, 1, 2  # what a column holds: a step of the offer, or a reserve
NONE = -1  # in place of a row or column


class Units(Record):
    """The committed ones. Columns and rows are numbered as the walker's variables."""

    members: Indices  # those that a unit in a state leaves out: its columns, and then its rows
    first_member: Ints  # by 2 * unit + state
    on: Indices  # units x hours
    starts: Ints  # likewise
    first_series: Ints  # by unit. Its reserves come before its steps
    kind: Ints  # by series
    column: Indices  # series x hours
    floor_row: Ints  # likewise: a step is at least `least` times on
    ceiling_row: Ints
    capacity: Floats  # by unit, in MW
    wraps: bool
    per_unit: Floats  # by variable: 1 / its natural unit


class Dormancy(Record):
    units: Units
    state: Ints  # by unit
    least: Floats  # series x hours, in MW
    most: Floats
    gain: Floats  # by unit: the most that it could earn by waking
    hourly: Floats  # (STEP, UP, DOWN) x hours: the cost of being on, and the worth of a MW held
    is_allowed: bool
    has_tie_costs: bool


@inlined
def place_of(units: Units, unit: int, state: int) -> slice:
    first, place = units.first_member, 2 * unit + state
    return slice(first[place], first[place + 1])


@inlined
def restful_state(units: Units, unit: int, walker: Walker) -> int:
    """Of a unit that is awake: on or off, if it is so in every hour and sets no price.

    It then has as many basic variables as rows, so its rows can take their places.
    """
    columns, now = walker.program.columns, walker.now
    state = signed(value_at(walker, units.on[unit, 0], now) > CLOSED)
    excess = in_use = 0
    for variable in units.members[place_of(units, unit, state)]:
        excess += signed(walker.status[variable] == FREE) - signed(variable >= columns)
        in_use += variable < columns and abs(value_at(walker, variable, now)) > CLOSED
    if excess or in_use != state * units.on.shape[1]:
        return AWAKE
    for column in units.on[unit]:
        most = walker.upper[column] * walker.parameters[CONSTANT, walker.program.scaled_by[column]]
        if state == ON and value_at(walker, column, now) < most - CLOSED:
            return AWAKE
    return state


@kernel
def put_to_rest(units: Units, states: Statuses, walker: Walker) -> None:
    """Change the walker's statuses to these states."""
    for unit, state in enumerate(states):
        if state != AWAKE:
            for variable in units.members[place_of(units, unit, signed(state))]:
                walker.status[variable] = LOWER if variable < walker.program.columns else FREE
            for column in units.on[unit]:
                walker.status[column] = UPPER if state == ON else LOWER


@inlined
def _multiple(walker: Walker, units: Units, row: int, column: int) -> float:
    """k, in the row column - k * on."""
    if row == NONE:
        return 0.0
    rows, own, other = walker.program.rows, 1.0, 0.0
    for k in range(
        rows.start[row - walker.program.columns], rows.end[row - walker.program.columns]
    ):
        if rows.index[k] == column:
            own = rows.value[k] * units.per_unit[column]
        elif rows.index[k] != row:
            other = rows.value[k] * units.per_unit[rows.index[k]]
    return -other / own


@kernel
def read_spans(dormancy: Dormancy, walker: Walker, unit: int) -> None:
    units = dormancy.units
    for series in range(units.first_series[unit], units.first_series[unit + 1]):
        for hour, column in enumerate(units.column[series]):
            floor, ceiling = units.floor_row[series, hour], units.ceiling_row[series, hour]
            dormancy.least[series, hour] = _multiple(walker, units, floor, column)
            dormancy.most[series, hour] = _multiple(walker, units, ceiling, column)


@inlined
def _state_of(units: Units, unit: int, walker: Walker) -> int:
    """As the walker's statuses have it."""
    status, columns = walker.status, walker.program.columns
    state, unlike = signed(status[units.on[unit, 0]] == UPPER), 0
    for variable in units.members[place_of(units, unit, state)]:
        if variable < columns:
            unlike += status[variable] != LOWER or walker.lower[variable] != 0
        else:
            unlike += status[variable] != FREE
    for column in units.on[unit]:
        if state == ON:
            unlike -= status[column] == UPPER and walker.upper[column] > 0
    return AWAKE if unlike else state


@kernel
def set_aside(dormancy: Dormancy, walker: Walker) -> None:
    """Before `start_from`: the units that the walker's statuses show as dormant."""
    units, columns = dormancy.units, walker.program.columns
    dormancy.has_tie_costs, walker.aside_count = False, 0
    for column in range(columns):
        walker.is_aside[column] = False
        dormancy.has_tie_costs |= walker.tie_cost[column] != 0
    for unit in range(len(dormancy.state)):
        state = dormancy.state[unit] = (
            _state_of(units, unit, walker) if dormancy.is_allowed else AWAKE
        )
        if state == AWAKE:
            continue
        for variable in units.members[place_of(units, unit, state)]:
            walker.is_aside[variable] = variable < columns
            walker.aside_count += variable < columns
        if state == OFF:
            read_spans(dormancy, walker, unit)
