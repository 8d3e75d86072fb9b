"""The paper's recipe for the loads of buses, from those of a few zones (Section VI)."""

from numpy.random import Generator

from pricemaker.model.arrays import Floats, Ints


def bus_loads(random: Generator, zonal: Floats, peaks: Floats, noise: float = 0.05) -> Floats:
    """Hours x buses: a random zone for each bus, Gaussian noise, and a given yearly peak."""
    loads = zonal[:, random_zones(random, zonal.shape[1], len(peaks))]
    loads = loads * noise_factors(random, (len(zonal), len(peaks)), noise)
    scaled: Floats = loads * (peaks / loads.max(axis=0))
    return scaled


def random_zones(random: Generator, zones: int, buses: int) -> Ints:
    return random.integers(zones, size=buses)


def noise_factors(random: Generator, shape: tuple[int, int], noise: float) -> Floats:
    """1 + noise * N(0, 1), and never negative."""
    factors = random.standard_normal(shape)
    factors *= noise
    factors += 1
    return factors.clip(min=0, out=factors)
