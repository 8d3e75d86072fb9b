"""The profit along one line of builds: the market's trace, less the investment."""

from dataclasses import dataclass

from pricemaker.invest.curve import Pieces, quadratic_at
from pricemaker.market import Trace
from pricemaker.model.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class ProfitLine:
    trace: Trace
    scale: float  # by which its periods stand for the whole year
    investment: tuple[float, float]  # $/year at the line's start, and for each unit of distance
    is_exact: bool  # not where equal offers tie: see `shared_line`

    def pieces(self, scale: Floats | float = 1.0) -> Pieces:
        """The year's profit. `scale` multiplies each period's weight, by position."""
        starts, terms = self.trace.total(scale * self.scale)
        return Pieces(starts, terms, self.trace.length, self.investment, self.is_exact)

    def jumps(self) -> tuple[Ints, Floats, Floats]:
        """For each breakpoint: its period's position, its distance, and the jump in profit."""
        trace = self.trace
        jumps = self.scale * quadratic_at(trace.changes.margin, trace.distances)
        return trace.changed, trace.distances, jumps
