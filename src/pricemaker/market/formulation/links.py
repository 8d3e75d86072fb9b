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
    for end in links.further_ends:
        delivered = delivered + sparse.csr_array(
            ([end.efficiency], ([end.link], [end.bus])), delivered.shape
        )
    return sparse.csr_array(delivered - injection_at(links.from_bus, 1.0, buses))


def at(study: Study, hours: Ints) -> Terms:
    links = study.network.links
    cost, lower, upper = (
        np.tile(row, (len(hours), 1)) for row in (links.cost, links.min_mw, links.max_mw)
    )
    for link, terms in links.hourly.items():
        hourly = study.hours.amounts([terms.cost, terms.min_mw, terms.max_mw], hours)
        cost[:, link], lower[:, link], upper[:, link] = hourly.T
    return Terms(cost, np.maximum(lower, -UNLIMITED), np.minimum(upper, UNLIMITED), 0 * cost)
