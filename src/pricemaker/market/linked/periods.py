"""Cuts linked hours into periods, and sets the levels of stores that are too large for one."""

from dataclasses import replace

import numpy as np

from pricemaker.market.general.engine import GeneralEngine
from pricemaker.market.periods import Periods
from pricemaker.model.arrays import Ints
from pricemaker.model.operation import Amount, Store
from pricemaker.model.progress import listening, report_progress
from pricemaker.model.study import Study


def linked_periods(study: Study, threads: int | None) -> Periods:
    periods, horizons = _cut(study, study.rules.period_hours), _cut(study, None)
    large = [n for n, store in enumerate(study.network.stores) if _is_too_large(study, store)]
    if not large or len(periods) == len(horizons):
        return periods
    report_progress("Setting the levels of large stores")
    stores = tuple(
        store if number in large else replace(store, mwh_before=None)
        for number, store in enumerate(study.network.stores)
    )
    plain = replace(
        study,
        network=replace(study.network, ramps={}, stores=stores),
        rules=replace(
            study.rules,
            commitment="none",
            wraps=False,
            minimum_output=study.rules.minimum_output and not study.commitments,
        ),
    )
    with listening(None):
        whole = GeneralEngine(plain, horizons, threads).schedule(study.sizes({}), horizons.every)
    assert whole.operation is not None
    last = whole.operation.level[periods.first_hours + periods.lengths - 1]
    first, opens = np.roll(last, 1, axis=0), np.isin(periods.first_hours, horizons.first_hours)
    first[opens] = whole.operation.level[horizons.first_hours + horizons.lengths - 1]
    for number in large:
        store = study.network.stores[number]
        if store.mwh_before is not None:  # which is free of the first row's standing loss
            kept = (1 - store.cycling.standing_loss) ** study.hours.durations[horizons.first_hours]
            first[opens, number] = store.mwh_before / np.where(kept, kept, 1)
        elif store.cycling.initial_level is not None:
            most = study.hours.amounts([store.energy_mwh], horizons.first_hours)[:, 0]
            first[opens, number] = store.cycling.initial_level * most
    names = ", ".join(study.network.stores[number].name for number in large)
    return replace(
        periods,
        levels={n: np.column_stack([first[:, n], last[:, n]]) for n in large},
        notes=(
            f"These stores hold more than they can deliver in one period: {names}. Each period's "
            "first and last level come from one pass over the whole horizon with nothing built, "
            "and stay the same at every build.",
        ),
    )


def _cut(study: Study, period_hours: float | None) -> Periods:
    """From the first row of each future. The last period may be short."""
    hours, firsts = study.hours, []
    futures = np.array(hours.futures or [""])
    for rows in np.split(np.arange(len(hours)), np.flatnonzero(futures[1:] != futures[:-1]) + 1):
        elapsed = np.cumsum(hours.durations[rows]) - hours.durations[rows]
        numbers = (elapsed + 1e-9) // (period_hours or np.inf)
        firsts.append(rows[np.unique(numbers, return_index=True)[1]])
    first: Ints = np.concatenate(firsts)
    return Periods(np.diff(first, append=len(hours)), np.add.reduceat(hours.weights, first))


def _is_too_large(study: Study, store: Store) -> bool:
    def most(amount: Amount) -> float:
        return float(study.hours.amounts([amount], np.arange(len(study.hours))).max())

    if study.rules.period_hours is None:
        return False
    if np.isinf(power := most(store.power_mw)):  # its links limit it, if it has any
        links = study.network.links
        power = float(links.max_mw[(links.from_bus == store.bus) & np.isfinite(links.max_mw)].sum())
    delivered = most(store.energy_mwh) * store.cycling.discharge_efficiency
    return delivered > power * study.rules.period_hours
