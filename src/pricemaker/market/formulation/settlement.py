"""What the investor's plants earn: the LMP at their bus, less their true variable cost."""

from typing import NamedTuple

import numpy as np

from pricemaker.market.formulation.opf import Opf
from pricemaker.model.arrays import Floats, Ints


class Accounts(NamedTuple):
    """Hours x plants: those owned, in the study's order, and then the candidates."""

    output: Floats  # MW
    revenue: Floats  # $/h
    variable_cost: Floats  # $/h: (offer - markup + curvature p / 2) p

    @property
    def margin(self) -> Floats:
        return np.asarray(self.revenue - self.variable_cost)


def accounts(opf: Opf, hours: Ints, values: Floats, prices: Floats) -> Accounts:
    steps, owns = opf.steps, opf.study.investor.owns
    mine, plants = steps.investors, len(owns) + len(opf.study.candidates)
    plant = [*map(owns.index, steps.unit[steps.owned].tolist()), *range(len(owns), plants)]
    terms, output = steps.at(hours, 1.0), values[:, mine]
    true_cost = (terms.cost - terms.markup)[:, mine] + steps.curvature[mine] * output / 2
    by_step = output, prices[:, steps.bus[mine]] * output, true_cost * output
    return Accounts(*(amounts @ np.eye(plants)[np.array(plant, int)] for amounts in by_step))
