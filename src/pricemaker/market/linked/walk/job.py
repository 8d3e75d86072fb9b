"""What the compiled loop is given, what it works in, and what it returns."""

from pricemaker.jit.compile import Record
from pricemaker.market.linked.walk.dormant import (
    Dormancy,
)
from pricemaker.market.linked.walk.ledger import Ledger
from pricemaker.market.linked.walk.payments import Payments
from pricemaker.market.linked.walk.security_check import (
    SecurityCheck,
)
from pricemaker.market.linked.walk.staging import (
    Regions,
    Stage,
    Tables,
)
from pricemaker.model.arrays import Floats, Ints
from pricemaker.parametric.sparse.program import (
    Walker,
)

# Outcomes besides those of the walk.
TOO_DEAR = 4  # a price reached the value of lost load, and the program cannot shed
CROWDED = 5  # there was no room for the rows of its limits
UNFINISHED = 6  # there was no room for its breakpoints


class Workspace(Record):
    walker: Walker
    stage: Stage
    check: SecurityCheck
    dormancy: Dormancy
    ledger: Ledger
    payments: Payments


class Job(Record):
    """With lines, each starts at the one point; a line of no length settles the ties there."""

    tables: Tables
    rows: Ints  # of the tables, by position
    weights: Floats  # by position: the hours of a year that one of its hours stands for
    demand_flows: Floats  # positions x hours x monitors
    drawn: Floats  # positions x (hour, island)
    ratings: Floats  # positions x hours x the branches with hourly ratings
    markdown: float
    needs_last_rule: bool  # of the tie rules
    points: Floats  # a row of parameters each
    ends: Floats  # lines x parameters
    slopes: Floats
    lengths: Floats


class Results(Record):
    """All by position."""

    outcome: Ints
    regions: Regions  # at the first point; and after them, one for a period that has none
    totals: Floats  # positions x points x totals
    unknowns: Floats  # positions x (values, duals); no rows unless they are wanted
    first_terms: Floats  # positions x lines x TERMS
    breakpoints: Floats
    breakpoint_count: int
