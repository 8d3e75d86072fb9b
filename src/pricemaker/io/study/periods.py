"""Checks that a study's hours can be cut into the periods that the market clears as one."""

import numpy as np

from pricemaker.io.grids.grid import Grid
from pricemaker.io.series.align.study_hours import given_hours
from pricemaker.io.series.time.stamp import HOUR
from pricemaker.io.study.context import Context
from pricemaker.io.study.keys import MarketKeys
from pricemaker.model.arrays import Floats, Ints
from pricemaker.model.errors import InputError
from pricemaker.model.hours import Hours
from pricemaker.model.study import Study
from pricemaker.model.words import count_of


def check_periods(context: Context, keys: MarketKeys, grid: Grid, study: Study) -> None:
    is_given = "period_hours" in keys.model_fields_set
    if not study.links_hours:
        if is_given:
            context.notes.append("period_hours is not used: nothing links one hour to the next.")
        return
    if grid.hours is not None and grid.rules.period_hours is None and not is_given:
        return  # the grid's file links its rows in their order, whatever their labels
    hours, length = study.hours, study.rules.period_hours
    futures = np.array(hours.futures)
    for rows in np.split(np.arange(len(hours)), np.flatnonzero(futures[1:] != futures[:-1]) + 1):
        durations = hours.durations[rows]
        with context.at("[market] period_hours"):
            period = _period_of_row(durations, length)
            _refuse_gaps(hours, rows, period)
        last = period == period[-1]
        if length is not None and (held := durations[last].sum()) < length:
            context.notes.append(
                f"The last period, from hour {hours.labels[rows[last][0]]}, has only "
                f"{count_of(round(held), 'hour')} of {length:,g}. It is cleared by itself, as a "
                "shorter period."
            )


def _period_of_row(durations: Floats, length: float | None) -> Floats:
    if length is None:
        return np.zeros(len(durations))
    ends = np.cumsum(durations).round(9)
    period: Floats = (ends - durations).round(9) // length
    if (straddles := ends > (period + 1) * length).any():
        raise InputError(
            f"A period of {length:,g} h would end inside a row of {durations[straddles][0]:g} h. "
            'Give a whole multiple of the rows\' length, or "all".'
        )
    return period


def _refuse_gaps(hours: Hours, rows: Ints, period: Floats) -> None:
    timeline = given_hours([hours.labels[row] for row in rows]).timeline
    apart = np.diff(timeline.ticks) / HOUR
    follows = np.isclose(apart, hours.durations[rows[:-1]])
    if not timeline.is_dated:
        follows |= apart == 1  # numbers may count rows, not hours
    if not (gaps := ~follows & (np.diff(period) == 0)).any():
        return
    at = int(gaps.argmax())
    remedy = "Fill the gap with the series' key fill, or give whole periods of consecutive hours."
    if apart[at] > 1 and len(apart) > 1 and (apart == apart[at]).all():
        remedy = f"If each row lasts that long, set [hours] step_hours = {apart[at]:g}."
    elif timeline.is_dated and timeline.offsets is None and apart[at] in (0, 2):
        remedy += " If the clocks change then, set the series' time_zone."
    raise InputError(
        f"Hour {hours.describe(rows[at + 1])} comes {apart[at]:g} h after hour "
        f"{hours.labels[rows[at]]}, in the same period. Storage, commitment and ramps link each "
        f"row to the next. {remedy}"
    )
