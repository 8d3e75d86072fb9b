"""From the load of zones to the load of buses."""

from numpy.random import Generator

from pricemaker.model._arrays import Floats


def bus_loads(random: Generator, zonal: Floats, peaks: Floats, noise: float = 0.05) -> Floats:
    """The paper's recipe: a random zone for each bus, Gaussian noise, and a given yearly peak."""
    loads = zonal[:, random.integers(zonal.shape[1], size=len(peaks))]
    loads = loads * (1 + noise * random.standard_normal(loads.shape))
    scaled: Floats = loads * (peaks / loads.max(axis=0))
    return scaled
