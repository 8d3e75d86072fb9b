"""What the investor's plants earn: the LMP at their bus, less their true variable cost."""

from typing import NamedTuple

import numpy as np

from pricemaker.market.answers import Operation
from pricemaker.market.formulation.opf import Opf
from pricemaker.model.arrays import Floats, Ints


class Accounts(NamedTuple):
    """Hours x plants: the owned units in the study's order, owned stores, then candidates."""

    output: Floats  # MW, net
    energy_revenue: Floats  # $/h, less what a store pays to charge
    reserve_revenue: Floats
    variable_cost: Floats  # (offer - markup + curvature p / 2) p, with no-load and start costs

    @property
    def margin(self) -> Floats:
        return np.asarray(self.energy_revenue + self.reserve_revenue - self.variable_cost)


def accounts(
    opf: Opf, hours: Ints, values: Floats, prices: Floats, operation: Operation | None = None
) -> Accounts:
    mine, of_plant = opf.investors, np.eye(opf.plant_count)[opf.plant]
    output = values[:, mine]
    revenue = (np.asarray(prices @ opf.injection[mine].T) * output) @ of_plant
    if operation is not None:
        return Accounts(
            output @ of_plant, revenue, operation.reserve_revenue, operation.variable_cost
        )
    terms = opf.steps.at(hours, 1.0)
    true_cost = (terms.cost - terms.markup)[:, mine] + opf.curvature[mine] * output / 2
    return Accounts(output @ of_plant, revenue, 0 * revenue, (true_cost * output) @ of_plant)
