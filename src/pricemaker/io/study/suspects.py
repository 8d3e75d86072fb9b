"""Values that are valid, but more likely a slip or a reporting error than the truth."""

from collections.abc import Iterator
from itertools import islice

import numpy as np

from pricemaker.io.study.columns import SeriesColumns
from pricemaker.io.study.context import some_of
from pricemaker.io.study.overview import Balance, mean_availability
from pricemaker.io.study.read import Reading
from pricemaker.model.arrays import Bools, Floats
from pricemaker.model.hours import Hours
from pricemaker.model.study import Study
from pricemaker.model.words import count_of

_MOST_OF_A_KIND = 10
_SEASON = 60 * 24  # hours that it takes to know a load's usual peaks
_STUCK_HOURS = 48
# In PJM's 19 zones in 2019, sound peaks reach 1.23 times the usual one, and sound lows 0.77.
_ABOVE_USUAL_PEAK, _BELOW_USUAL_LOW = 1.4, 0.6
_LEAST_ANNUAL_COST, _LEAST_CAPITAL_COST = 1_000, 20_000  # $/MW; real costs per kW lie below


def suspicious_values(reading: Reading, balance: Balance) -> list[str]:
    study = reading.study
    found: list[str] = []
    tables = list(reading.columns.items())
    for kind, series in reading.grid.hours.series().items() if reading.grid.hours else ():
        if kind == "load" and len(series.values) == len(study.hours):
            files = ("The network's load",) * len(series.names)
            tables.append((kind, SeriesColumns(series.names, series.values, files)))
    for kind, columns in tables:
        findings = _in_columns(kind, columns, study)
        found += islice(findings, _MOST_OF_A_KIND)
        if more := sum(1 for _ in findings):
            found.append(f"There are {more:,} more such findings in {kind}.")
    return [*found, *_in_balance(study, balance), *_in_candidates(study)]


def _in_columns(kind: str, columns: SeriesColumns, study: Study) -> Iterator[str]:
    for column, strided in enumerate(columns.values.T):
        values, place = np.ascontiguousarray(strided), columns.place(column)
        if kind in ("load", "zonal_load"):
            findings = _odd_loads(values)
        elif kind in ("offers", "fuel_prices"):
            findings = _odd_prices(values)
        elif kind == "ratings":
            findings = iter([(values == 0, "at 0 MW, which allows no flow at all")])
        else:
            continue
        for odd, what in findings:
            if odd.any():
                yield f"{place}: {_when(odd, study.hours)} {what}."


def _odd_loads(load: Floats) -> Iterator[tuple[Bools, str]]:
    median = float(np.median(load))
    if len(load) < 24 or median <= 0:
        return
    if len(load) >= _SEASON:
        days = load[: len(load) // 24 * 24].reshape(-1, 24)
        peak, low = float(np.quantile(days.max(axis=1), 0.97)), float(np.quantile(load, 0.01))
        above, below = _ABOVE_USUAL_PEAK * peak, _BELOW_USUAL_LOW * low
        usual = f"its highest days reach {peak:,.5g} MW", f"99% of hours exceed {low:,.5g} MW"
    else:
        low, above, below = median, 3 * median, 0.1 * median
        usual = (f"its median is {median:,.5g} MW",) * 2
    yield load > above, f"in a spike of up to {load.max():,.6g} MW, where otherwise {usual[0]}"
    if low > 0:
        yield load < below, f"as low as {load.min():,.6g} MW, where {usual[1]}"
    else:
        yield load <= 0, "at zero or below"
    run = np.cumsum(np.diff(load, prepend=np.nan) != 0)
    lengths = np.bincount(run)
    if len(lengths) > len(load) / 2:  # a load that mostly moves
        yield (lengths[run] >= _STUCK_HOURS) & (load != 0), "stuck at one value"


def _odd_prices(price: Floats) -> Iterator[tuple[Bools, str]]:
    if (median := float(np.median(np.abs(price)))) > 0:
        extreme = price[np.abs(price).argmax()]
        yield (
            np.abs(price) > 10 * median,
            f"as far as {extreme:,.6g}, from a median of {median:.4g}",
        )


def _when(odd: Bools, hours: Hours) -> str:
    first, last = np.flatnonzero(odd)[[0, -1]].tolist()
    if first == last:
        return f"1 hour ({hours.describe(first)})"
    return f"{np.count_nonzero(odd):,} hours ({hours.describe(first)} to {hours.describe(last)})"


def _in_balance(study: Study, balance: Balance) -> Iterator[str]:
    buses, units, rules = study.network.buses, study.network.units, study.rules
    if (short := balance.load > balance.capacity).any():
        yield (
            f"Load exceeds the available capacity in {_when(short, study.hours)}, by up to "
            f"{(balance.load - balance.capacity).max():,.0f} MW. Prices there reach the value of "
            "lost load, and may decide the answer."
        )
    peak, case = balance.load.max(), (buses.load + buses.fixed_load).sum()
    if case > 0 and not 0.1 * case <= peak <= 3 * case:
        yield f"The load peaks at {peak:,.6g} MW, but the case has {case:,.6g} MW. Check its unit."
    dearest = units.linear.copy()
    for unit, steps in units.steps.items():
        dearest[unit] = steps.prices[-1]
    if (offers := study.hours.offers) is not None and offers.names:
        hourly = offers.extremes[1, offers.column] * offers.factor
        dearest = np.where(offers.column >= 0, hourly, dearest)
    if names := [units.names[unit] for unit in np.flatnonzero(dearest > rules.value_of_lost_load)]:
        yield f"Offers of {some_of(names)} exceed value_of_lost_load, so load is shed instead."


def _in_candidates(study: Study) -> Iterator[str]:
    per_kw, idle = [], []
    for candidate in study.candidates:
        capital = candidate.financing.capital_cost if candidate.financing else 0
        if 0 < candidate.annual_cost < _LEAST_ANNUAL_COST or 0 < capital < _LEAST_CAPITAL_COST:
            per_kw.append(candidate.name)
        if mean_availability(study, candidate.profile) < 0.02:
            idle.append(candidate.name)
    if per_kw:
        yield f"The cost of {some_of(per_kw)} looks like $ per kW. Costs are in $ per MW."
    if idle:
        yield (
            f"{count_of(len(idle), 'candidate')} ({some_of(idle)}) would be available under 2% of "
            "the time. Check the profile's scale."
        )
