"""From a file's own steps to hours. Power is averaged; energy becomes the power that yields it."""

from dataclasses import replace

import numpy as np

from pricemaker.io.series.layout.units import unit_in
from pricemaker.io.series.series import Series
from pricemaker.io.series.time.irregular import weigh_by_time
from pricemaker.io.series.time.placing import Placement
from pricemaker.io.series.time.resample import to_hours
from pricemaker.io.series.time.stamp import DAY, HOUR
from pricemaker.io.series.time.timeline import as_moments
from pricemaker.model.arrays import Bools, Floats, Ints
from pricemaker.model.errors import InputError


def by_the_hour(
    series: Series,
    placement: Placement,
    rows: Ints,
    titles: list[str],
    step: int,
    *,
    is_totalled: bool,
) -> Series:
    """`rows` are the placement's rows that the series kept. `step` is that of `read_parts`."""
    if placement.lengths is not None:
        lengths = placement.lengths[rows]
        _ask_if_it_may_be_energy(series, titles, is_totalled)
        series, summed = _with_energy(series, HOUR / lengths)
        if placement.irregular_step:
            return weigh_by_time(series, placement.irregular_step, placement.mark_ends, summed)
        return to_hours(series, lengths, summed, HOUR if (step % lengths).any() else step)
    if series.timeline.kind not in ("day", "month") or series.keys.within_hour:
        return series
    shares = np.full(len(rows), HOUR / DAY)
    if series.timeline.kind == "month":
        months = as_moments(series.timeline.ticks).astype("M8[M]")
        shares /= ((months + 1).astype("M8[D]") - months.astype("M8[D]")).astype(float)
    series, spread = _with_energy(series, shares)
    series.values[:, spread] *= shares[:, None]
    return series


def _with_energy(series: Series, steps_an_hour: Floats) -> tuple[Series, Bools]:
    """Also returns which columns hold energy."""
    if series.keys.within_hour:
        return series, np.full(len(series.names), series.keys.within_hour == "sum")
    is_energy = np.array([unit.kind == "energy" for unit in series.units])
    if not is_energy.any():
        return series, is_energy
    note = (
        f"{series.path.name}: took {series.units[is_energy.argmax()].text} as the energy of each "
        'row. If the values are power, set within_hour = "mean".'
    )
    steps = float(np.median(steps_an_hour))
    return replace(series, notes=(*series.notes, note), steps_an_hour=steps), is_energy


def _ask_if_it_may_be_energy(series: Series, titles: list[str], is_totalled: bool) -> None:
    stated = {unit.kind: unit.text for unit in map(unit_in, titles)}
    if series.keys.within_hour or any(unit.text for unit in series.units) or "power" in stated:
        return
    if "energy" in stated or is_totalled:
        sign = "a column holds their sum" if is_totalled else f"its title says {stated['energy']}"
        raise InputError(
            f"{series.path}: Its steps are under an hour, and {sign}. "
            'Set within_hour = "sum" if each step is energy, or "mean" if it is power.'
        )
