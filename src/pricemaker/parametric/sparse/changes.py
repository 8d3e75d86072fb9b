"""Changes to the matrix: new entries, and rows that take the places of empty ones."""

from pricemaker.jit.bits import signed
from pricemaker.jit.compile import inlined, kernel
from pricemaker.parametric.sparse.equations import bounds_of
from pricemaker.parametric.sparse.events import schedule_from
from pricemaker.parametric.sparse.lu.lists import Lists, Packed, append
from pricemaker.parametric.sparse.lu.solve import fill_entry, has_overflowed
from pricemaker.parametric.sparse.program import (
    CONSTANT,
    FREE,
    NO_BOUND,
    PERTURBATION,
    Walker,
)
from pricemaker.parametric.sparse.sifting import sift_row


@inlined
def _overwrite(lists: Lists, line: int, index: int, value: float) -> None:
    for k in range(lists.start[line], lists.end[line]):
        if lists.index[k] == index:
            lists.value[k] = value
            return


@kernel
def set_entry(walker: Walker, row: int, column: int, entry: float) -> None:
    """Change an entry that the matrix has. The walker then needs a new start."""
    program = walker.program
    walker.is_stale[row] = True
    _overwrite(program.rows, row, column, entry)
    _overwrite(program.equations, column, row, entry)


@kernel
def set_curvature(walker: Walker, column: int, curvature: float) -> None:
    """Likewise, of a column that had some when the program was made."""
    program = walker.program
    program.curvature[column] = curvature
    _overwrite(program.equations, column, program.variables - program.columns + column, curvature)


@kernel
def drop_added_rows(walker: Walker) -> None:
    """The walker then needs a new start."""
    program = walker.program
    for unknown in range(program.columns):
        program.equations.end[unknown] = program.first_ends[unknown]
    for variable in range(program.first_spare, program.variables):
        row = variable - program.columns
        walker.is_stale[row] |= program.rows.end[row] > program.rows.start[row] + 1
        program.rows.end[row] = program.rows.start[row] + 1
        walker.lower[variable], walker.upper[variable] = -NO_BOUND, NO_BOUND
    walker.added_rows = 0


@kernel
def add_row(walker: Walker, entries: Packed, lower: float, upper: float) -> bool:
    """Add a row to the program alone. False if there is no room."""
    program, variable = walker.program, walker.program.first_spare + walker.added_rows
    is_full = variable == program.variables
    for index in entries.index[: entries.count]:
        is_full |= program.equations.end[index] == program.equations.room[index]
    if is_full:
        return False
    row = variable - program.columns
    for k in range(entries.count):
        column, entry = signed(entries.index[k]), entries.value[k]
        append(program.rows, row, column, entry)
        append(program.equations, column, row, entry)
    sift_row(walker, row)
    walker.lower[variable], walker.upper[variable] = lower, upper
    walker.added_rows += 1
    return True


@kernel
def join_region(walker: Walker, entries: Packed) -> bool:
    """Bring the row last added into the factors, the unknowns and the events, as not binding."""
    program, values = walker.program, walker.value
    variable = program.first_spare + walker.added_rows - 1
    for k in range(entries.count):
        column, entry = signed(entries.index[k]), entries.value[k]
        if walker.status[column] == FREE:
            fill_entry(walker.factors, variable - program.columns, column, entry)
        for order in range(PERTURBATION + 1):
            values[order, variable] += entry * values[order, column]
    for order in range(PERTURBATION + 1 if walker.is_on_line else CONSTANT + 1):
        bounds = bounds_of(walker, variable, order)
        walker.floor[order, variable], walker.ceiling[order, variable] = bounds
    walker.is_pinned[variable] = False
    schedule_from(walker, variable, variable)
    return not has_overflowed(walker.factors)
