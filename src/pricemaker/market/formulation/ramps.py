"""Ramps: limits on the change in a unit's output from one hour to the next."""

import numpy as np

from pricemaker.market.formulation.builder import Builder
from pricemaker.market.formulation.linear import Linear
from pricemaker.market.formulation.plants import Past, Plants


def add_ramps(builder: Builder, plants: Plants, past: Past) -> None:
    for unit, ramp in sorted(builder.study.network.ramps.items()):
        if (plant := plants.of_unit(unit)) is None:
            continue
        owner, on, was_on = plant.owner, plant.on, plant.was_on
        change = plant.output - plant.output.earlier(past.wraps)
        if unit in past.output:
            change -= builder.before(owner, past.output[unit])
        free = np.zeros(builder.length)  # the first hour has no limit, if nothing is before it
        free[0] = 0 if past.wraps or unit in past.output else np.inf

        if on is None or was_on is None:
            builder.require(owner, change, -ramp.down_mw - free, ramp.up_mw + free)
        elif ramp.start_mw is None and ramp.stop_mw is None:  # of p - Pmin u
            floor = plant.minimum * on
            first = (np.arange(builder.length) == 0) * (not past.wraps)
            change -= floor - floor.earlier(past.wraps) - plant.minimum * (1.0 * first * was_on)
            builder.require(owner, change, -ramp.down_mw - free, ramp.up_mw + free)
        else:  # p(t) - p(t-1) <= up u(t-1) + start (u(t) - u(t-1)), and likewise downward
            ways: list[tuple[Linear, float, float | None, Linear, Linear]] = [
                (change, ramp.up_mw, ramp.start_mw, was_on, on),
                (-1.0 * change, ramp.down_mw, ramp.stop_mw, on, was_on),
            ]
            for rise, rate, jump, low, high in ways:
                if np.isfinite(rate):
                    allowed = rate * low + (rate if jump is None else jump) * (high - low)
                    builder.require(owner, rise - allowed, at_most=free)
