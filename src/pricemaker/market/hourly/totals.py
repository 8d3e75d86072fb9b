"""Each hour's cost and the investor's margins at one build."""

from dataclasses import dataclass

import numpy as np

from pricemaker.market.hourly.ledger import (
    COST,
    FIRST_SITE,
    LEAST_SLACK,
    NEW_MARGIN,
    OWNED_MARGIN,
    SHED_MW,
    SURPLUS_MW,
)
from pricemaker.market.hourly.requests import Answer
from pricemaker.model.arrays import Bools, Floats


@dataclass(frozen=True)
class Totals:
    """By hour, in $/h."""

    cost: Floats  # without the units' constant terms
    new_margin: Floats
    owned_margin: Floats
    sheds: Bools
    dumps: Bools

    @classmethod
    def of(cls, answers: list[Answer]) -> "Totals":
        table = np.empty((FIRST_SITE, sum(len(a.positions) for a in answers)))
        for answer in answers:
            positions = answer.positions
            is_run = len(positions) and positions[-1] - positions[0] == len(positions) - 1
            table[:, slice(positions[0], positions[-1] + 1) if is_run else positions] = (
                answer.totals[:, :FIRST_SITE].T
            )
        sheds, dumps = table[SHED_MW] > LEAST_SLACK, table[SURPLUS_MW] > LEAST_SLACK
        margins = table[NEW_MARGIN], table[OWNED_MARGIN]
        return cls(table[COST], *margins, sheds, dumps)
