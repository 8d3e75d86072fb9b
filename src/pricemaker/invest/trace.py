"""Every hour's margins along one line of builds, and their sum over the hours."""

from dataclasses import dataclass

import numpy as np

from pricemaker.invest.curve import Pieces, quadratic_at
from pricemaker.market.hourly.layout import constant
from pricemaker.market.hourly.ledger import NEW, OWNED, SHEDS, TERMS
from pricemaker.market.hourly.loop import DISTANCE, LINE, POSITION
from pricemaker.market.hourly.requests import Answer
from pricemaker.market.hourly.running import accumulate
from pricemaker.model.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class Trace:
    """Terms are in $/year: each hour's weight is in them."""

    positions: Ints  # among the hours asked for
    first_terms: Floats  # a row for each of the positions
    breakpoints: Floats  # in no order; see `market._hourly`
    length: float
    investment: tuple[float, float]  # $/year at the line's start, and for each unit of distance

    def pieces(self, scale: Floats | None = None) -> Pieces:
        """The year's profit. `scale` multiplies each hour's weight, by position."""
        first, changes = self.first_terms, self.breakpoints
        if scale is not None:
            first, changes = first.copy(), changes.copy()
            first[:, :SHEDS] *= scale[self.positions, None]
            changes[:, :SHEDS] *= scale[changes[:, POSITION].astype(np.int64), None]
        starts, terms = np.zeros(len(changes) + 1), np.zeros((TERMS, len(changes) + 1))
        terms[:, 0] = np.einsum("ij->j", first)
        accumulate(constant(changes), np.argsort(changes[:, DISTANCE]), starts, terms)
        return Pieces(starts, terms, self.length, self.investment)

    def jumps(self) -> tuple[Floats, Floats, Floats]:
        """For each breakpoint: its hour's position, its distance, and the jump in profit."""
        rows, distance = self.breakpoints, self.breakpoints[:, DISTANCE]
        change = (rows[:, NEW : NEW + 3] + rows[:, OWNED : OWNED + 3]).T
        return rows[:, POSITION], distance, quadratic_at(change, distance)


def split_lines(
    answers: list[Answer], lengths: Floats, investments: list[tuple[float, float]]
) -> list[Trace]:
    positions = np.concatenate([answer.positions for answer in answers])
    first_terms = np.concatenate([answer.first_terms for answer in answers])
    breakpoints = np.concatenate([answer.breakpoints for answer in answers])
    by_line = [breakpoints]
    if len(lengths) > 1:
        line = breakpoints[:, LINE].astype(np.min_scalar_type(len(lengths)))
        ordered = breakpoints.take(np.argsort(line, kind="stable"), axis=0)
        by_line = np.split(ordered, np.cumsum(np.bincount(line, minlength=len(lengths)))[:-1])
    return [
        Trace(positions, first_terms[:, index], rows, float(lengths[index]), investments[index])
        for index, rows in enumerate(by_line)
    ]
