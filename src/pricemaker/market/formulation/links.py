"""Links: each takes what it sends from one bus, and gives the other efficiency times that."""

import numpy as np
from scipy import sparse

from pricemaker.market.formulation.terms import UNLIMITED, Terms, injection_at
from pricemaker.model.arrays import Ints
from pricemaker.model.network import Network
from pricemaker.model.study import Study


def injection(network: Network) -> sparse.csr_array:
    links, buses = network.links, len(network.buses.names)
    delivered = injection_at(links.to_bus, links.efficiency, buses)
    return sparse.csr_array(delivered - injection_at(links.from_bus, 1.0, buses))


def at(study: Study, hours: Ints) -> Terms:
    links = study.network.links
    lower, upper = np.maximum(links.min_mw, -UNLIMITED), np.minimum(links.max_mw, UNLIMITED)
    return Terms(*(np.tile(row, (len(hours), 1)) for row in (links.cost, lower, upper, 0 * upper)))
