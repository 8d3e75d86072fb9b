"""The paper's 3-bus example, Fig. 1."""

import numpy as np

from pricemaker.model.hours import Hourly, Hours
from pricemaker.model.investor import Candidate
from pricemaker.model.network import Branches, Buses, Network, Units
from pricemaker.model.study import Study

_LOADS = 1000  # evenly spread, for a load that is uniform from 0 to 10


def three_bus_study(limit: float) -> Study:
    """`limit` is the rating of line (1, 3). The plant offers at 1 and costs nothing."""
    network = Network(
        Buses(("1", "2", "3"), np.zeros(3)),
        Branches(
            ("line (1, 3)", "line (2, 3)"),
            from_bus=np.array([0, 1]),
            to_bus=np.array([2, 2]),
            susceptance=np.full(2, 1000.0),
            rating=np.array([limit, 10.0]),
        ),
        Units(("rival",), bus=np.array([1]), max_mw=np.array([10.0]), linear=np.array([3.0])),
    )
    loads = 10 * (np.arange(_LOADS)[:, None] + 0.5) / _LOADS
    hours = Hours(
        tuple(map(str, range(1, _LOADS + 1))), Hourly(("3",), loads, np.array([-1, -1, 0]))
    )
    plant = Candidate("plant", bus=0, annual_cost=0, offer=1, true_cost=0, max_mw=15)
    return Study(network, hours, candidates=(plant,))
