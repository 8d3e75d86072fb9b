"""Solving the region's equations: for all of the unknowns, or for their response to one."""

from pricemaker.jit.bits import signed, unsigned
from pricemaker.jit.compile import inlined, kernel
from pricemaker.jit.vectors import LANES, splat, store
from pricemaker.parametric.sparse.lu.factorise import factorise
from pricemaker.parametric.sparse.lu.lists import Packed, push
from pricemaker.parametric.sparse.lu.solve import (
    ROUNDING,
    add,
    add_column,
    solve,
    solve_transposed,
)
from pricemaker.parametric.sparse.program import (
    ABOVE,
    AT_END,
    BELOW,
    CONSTANT,
    FREE,
    LOWER,
    NO_BOUND,
    PER_DISTANCE,
    PERTURBATION,
    SLOPE,
    Walker,
)


@inlined
def set_status(walker: Walker, variable: int, status: int) -> None:
    walker.status[variable] = status
    walker.is_basic[variable] = status == FREE
    walker.is_basic[walker.program.variables + variable] = status != FREE


@kernel
def refactorise(walker: Walker) -> bool:
    return factorise(walker.factors, walker.program.equations, walker.is_basic)


@inlined
def value_at(walker: Walker, unknown: int, time: float) -> float:
    return float(walker.table[unknown, AT_END] + time * walker.table[unknown, PER_DISTANCE])


@kernel
def _price(walker: Walker, response: Packed) -> None:
    """Without curvature: the basic duals' change, [A -I]' y, for B'y as added to the factors."""
    rows, multipliers, variables = walker.program.rows, walker.multipliers, walker.program.variables
    sums, is_summed, found, status = walker.sums, walker.is_summed, response.index, walker.status
    start, end, index, entry = rows.start, rows.end, rows.index, rows.value
    solve_transposed(walker.factors, multipliers)
    count, used, amounts, found_value = 0, multipliers.index, multipliers.value, response.value
    for m in range(multipliers.count):
        row, multiplier = used[m], amounts[m]
        for k in range(start[row], end[row]):
            variable = index[unsigned(k)]
            sums[variable] += multiplier * entry[unsigned(k)]
            found[unsigned(count)] = variable
            count += not is_summed[variable]
            is_summed[variable] = True
    kept = 0
    for k in range(count):
        variable = found[k]
        total, sums[variable], is_summed[variable] = sums[variable], 0.0, False
        found[unsigned(kept)], found_value[unsigned(kept)] = variables + variable, total
        kept += (status[variable] != FREE) & (abs(total) > ROUNDING)
    response.count = kept


@kernel
def respond(walker: Walker, held: int, response: Packed) -> None:
    """How the unknowns change for a unit more of a held one, itself included."""
    program, factors = walker.program, walker.factors
    if held < program.variables or program.is_curved:
        add_column(factors, program.equations, held, -1.0)
        solve(factors, response)
    else:
        add(factors, factors.position[held - program.variables], 1.0)
        _price(walker, response)
    push(response, held, 1.0)


@inlined
def bounds_of(walker: Walker, variable: int, order: int) -> tuple[float, float]:
    """One order of a variable's bounds. A missing bound is NO_BOUND away, and does not move."""
    lower, upper = walker.lower[variable], walker.upper[variable]
    if order == PERTURBATION:
        down, up = walker.perturbation[0, variable], walker.perturbation[1, variable]
    else:
        scale = walker.parameters[order, walker.program.scaled_by[variable]]
        down, up = lower * scale, upper * scale
    missing = NO_BOUND if order == CONSTANT else 0.0
    return down if lower > -NO_BOUND else -missing, up if upper < NO_BOUND else missing


@inlined
def add_to_table(walker: Walker, unknown: int, order: int, change: float) -> None:
    row = walker.table[unknown]
    row[BELOW + order] += change
    row[ABOVE + order] -= change
    if order != PERTURBATION:
        row[AT_END if order == CONSTANT else PER_DISTANCE] += change


@kernel
def _add_solution(walker: Walker, order: int) -> None:
    for k in range(walker.first.count):
        add_to_table(walker, walker.first.index[k], order, walker.first.value[k])


@inlined
def _solve_values(walker: Walker, order: int) -> None:
    """Put the held values at their bounds, and the basic unknowns where those take them."""
    program, scales, table = walker.program, walker.parameters[SLOPE], walker.table
    scaled_by, statuses = program.scaled_by, walker.status
    for variable in range(program.variables):
        if order != SLOPE or scales[scaled_by[variable]] != 0:
            lower, upper = bounds_of(walker, variable, order)
            table[variable, BELOW + order], table[variable, ABOVE + order] = -lower, upper
            value = (lower if statuses[variable] == LOWER else upper) * (statuses[variable] != FREE)
            if value != 0:
                add_to_table(walker, variable, order, value)
                add_column(walker.factors, program.equations, variable, -value)
    solve(walker.factors, walker.first)
    _add_solution(walker, order)


@kernel
def _solve_costs(walker: Walker, order: int) -> None:
    """Add what the costs do to the basic unknowns."""
    program, factors = walker.program, walker.factors
    costs, rows = walker.cost, program.variables - program.columns
    if order == PERTURBATION:
        costs = walker.tie_cost
    for column in range(program.columns):
        if costs[column] == 0:
            continue
        if program.is_curved:
            add(factors, factors.row_position[rows + column], -costs[column])
        elif walker.status[column] == FREE:
            add(factors, factors.position[column], -costs[column])
        else:
            add_to_table(walker, program.variables + column, order, costs[column])
    if program.is_curved:
        solve(factors, walker.first)
    else:
        _price(walker, walker.first)
    _add_solution(walker, order)


@kernel
def solve_region(walker: Walker) -> None:
    """Fill the table afresh; only its constants, unless on a line. Duals get no bounds yet."""
    for unknown in range(2 * walker.program.variables):
        store(walker.table, unknown * LANES, splat(0.0))
    _solve_values(walker, signed(CONSTANT))
    _solve_costs(walker, signed(CONSTANT))
    if walker.is_on_line:
        _solve_values(walker, signed(SLOPE))
        _solve_values(walker, signed(PERTURBATION))
        _solve_costs(walker, signed(PERTURBATION))
    walker.longest_move = 0.0


@inlined
def bound_dual(walker: Walker, variable: int) -> None:
    """Give a dual the sign that its variable's status calls for."""
    row = walker.table[walker.program.variables + variable]
    sign = walker.status[variable] * (not walker.is_pinned[variable])
    row[BELOW] = row[AT_END] if sign > 0 else NO_BOUND
    row[ABOVE] = -row[AT_END] if sign < 0 else NO_BOUND
