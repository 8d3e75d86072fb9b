"""Puts copies of a study's candidates into its market, as somebody else's."""

from dataclasses import replace

import numpy as np

from pricemaker.model.arrays import Floats
from pricemaker.model.contracts import Credit
from pricemaker.model.hours import Hourly
from pricemaker.model.investor import ENERGY_SUFFIX, Candidate
from pricemaker.model.operation import Store
from pricemaker.model.study import Study


def with_rivals(study: Study, sizes: Floats, buses: dict[str, int]) -> Study:
    """A rival of each candidate in `buses`, at that bus and of that size."""
    build = study.build(sizes)
    for site in study.candidates:
        if site.name in buses:
            # No name that a user gives holds a tab.
            name, offer = f"rival of\t{site.name}", site.offer - _mean_credit(study, site.name)
            rival = replace(site, name=name, bus=buses[site.name], offer=offer)
            if site.is_plant:
                study = _with_plant(study, rival, build[site.name])
            else:
                mw, hours = build[site.name], site.storage_hours
                mwh = hours * mw if hours else build[site.name + ENERGY_SUFFIX]
                study = _with_battery(study, rival, mw, mwh)
    return study


def _mean_credit(study: Study, plant: str) -> float:
    """$/MWh. A rival of the same kind earns it too, and so offers as low."""
    credits = [a for a in study.agreements if isinstance(a, Credit) and a.plant == plant]
    hours = np.arange(len(study.hours))
    amounts = (study.hours.amounts([credit.per_mwh, credit.in_force], hours) for credit in credits)
    return round(float(sum(study.hours.weights @ each.prod(axis=1) for each in amounts)), 9)


def _with_battery(study: Study, rival: Candidate, mw: float, mwh: float) -> Study:
    assert rival.cycling is not None
    store = Store(
        rival.name, rival.bus, mw, mwh, rival.cycling, offer=rival.offer, reserves=rival.reserves
    )
    return replace(study, network=replace(study.network, stores=(*study.network.stores, store)))


def _with_plant(study: Study, rival: Candidate, mw: float) -> Study:
    units, hours = study.network.units, study.hours
    units = replace(
        units,
        names=(*units.names, rival.name),
        bus=np.append(units.bus, rival.bus),
        min_mw=np.append(units.min_mw, 0),
        max_mw=np.append(units.max_mw, mw),
        linear=np.append(units.linear, rival.offer),
        quadratic=np.append(units.quadratic, 0),
        constant=np.append(units.constant, 0),
        fuels=units.fuels and (*units.fuels, ""),
    )
    hours = replace(
        hours,
        availability=_followed_by_one_more(hours.availability, rival.profile),
        minimum=_followed_by_one_more(hours.minimum, None),
        offers=_followed_by_one_more(hours.offers, None),
        offer_scale=_followed_by_one_more(hours.offer_scale, rival.offer_scale),
    )
    return replace(study, network=replace(study.network, units=units), hours=hours)


def _followed_by_one_more(series: Hourly | None, name: str | None) -> Hourly | None:
    if series is None:
        return None
    column = np.append(series.column, -1 if name is None else series.names.index(name))
    return replace(series, column=column, factor=np.append(series.factor, 1))
