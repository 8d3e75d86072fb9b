"""What the investor's plants earn: the LMP at their bus, and contracts, less true variable cost."""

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
    contract_revenue: Floats  # from contracts, credits and capacity payments
    volumes: Floats  # these three are by agreement of the study: see `Settled`
    hub_prices: Floats
    payments: Floats

    @property
    def margin(self) -> Floats:
        revenue = self.energy_revenue + self.reserve_revenue + self.contract_revenue
        return np.asarray(revenue - self.variable_cost)


def accounts(
    opf: Opf,
    hours: Ints,
    build: Floats,
    values: Floats,
    prices: Floats,
    operation: Operation | None = None,
) -> Accounts:
    mine, of_plant, contracts = opf.investors, np.eye(opf.plant_count)[opf.plant], opf.contracts
    output = values[:, mine]
    revenue = (np.asarray(prices @ opf.injection[mine].T) * output) @ of_plant
    if operation is not None:
        reserve_revenue, cost = operation.reserve_revenue, operation.variable_cost
    else:
        terms = opf.steps.at(hours, 1.0)
        true_cost = (terms.cost - terms.markup)[:, mine] + opf.curvature[mine] * output / 2
        reserve_revenue, cost = 0 * revenue, (true_cost * output) @ of_plant
    output = output @ of_plant
    settled = contracts.settle(hours, build, output, prices)
    cost = cost + contracts.by_plant(settled.payments * contracts.is_credit)  # it was net of them
    paid = contracts.by_plant(settled.payments)
    return Accounts(output, revenue, reserve_revenue, cost, paid, *settled)
