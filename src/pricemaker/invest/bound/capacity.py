"""Capacity payments, which the bound counts as a negative cost of the system."""

import numpy as np

from pricemaker.market import Engine, dispatch_in_blocks
from pricemaker.model.arrays import Floats
from pricemaker.model.contracts import CapacityPayment


def capacity_payments(market: Engine) -> tuple[float, Floats]:
    """$/year: to the plants already owned, and for each MW of each candidate."""
    study, sites = market.study, len(market.study.candidates)
    plants, paid = list(study.plants), np.zeros(len(study.plants))
    places = [at for at, each in enumerate(study.agreements) if isinstance(each, CapacityPayment)]
    for block in dispatch_in_blocks(market, np.ones(sites)) if places else ():
        payees = [plants.index(study.agreements[at].plant) for at in places]
        np.add.at(paid, payees, block.weights @ block.accounts().payments[:, places])
    return float(paid[: len(plants) - sites].sum()), paid[len(plants) - sites :]
