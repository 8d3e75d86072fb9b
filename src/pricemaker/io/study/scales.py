"""From the units that a file states to the study's: MW, a price per MWh, or a fraction."""

from math import log10

import numpy as np

from pricemaker.io.study.context import Context
from pricemaker.io.study.keys import OutputKeys
from pricemaker.io.study.series_files import Entry
from pricemaker.model.arrays import Floats

_POWER = ("power", "energy")
_CONVERTED = {
    **dict.fromkeys(("load", "zonal_load", "output", "ratings"), (_POWER, "MW")),
    "offers": (("price",), "a price per MWh"),
    "availability": (("percent",), "a fraction"),
}
_PLAUSIBLE = 30  # a factor this near to 1 converts no unit


def scaled(context: Context, entry: Entry, names: list[str], growth: float) -> Floats:
    """A study that gives a scale converts the units itself. `growth` is that of [load]."""
    kind, keys, series = entry
    scale = keys.scale
    if scale != 1:
        context.steps.append(f"{keys.file}: multiplied by {scale:g}.")
    if series.steps_an_hour != 1 and scale > 0 and is_power_of_ten(scale / series.steps_an_hour):
        context.notes.append(f"{keys.file}: its scale turns energy into power, which is done once.")
        scale /= series.steps_an_hour
    factors = _unit_factors(entry, names)
    if (factors == 1).all():
        return series.values if scale == 1 else scale * series.values
    first = int((factors != 1).argmax())
    stated = f"{keys.file}: '{series.names[first]}' is in {series.units[first].text}"
    given = abs(scale) * (growth if kind.endswith("load") else 1)
    if "scale" not in keys.model_fields_set and 1 / _PLAUSIBLE < given < _PLAUSIBLE:
        context.notes.append(f"{stated}; made it {_CONVERTED[kind][1]}. To keep it, set scale = 1.")
        return factors * series.values
    if not 1 / _PLAUSIBLE < given / factors[first] < _PLAUSIBLE:
        context.notes.append(f"{stated}, and only the study's scale is applied to it.")
    return scale * series.values


def _unit_factors(entry: Entry, names: list[str]) -> Floats:
    kind, keys, series = entry
    kinds = _CONVERTED[kind][0] if kind in _CONVERTED else ()
    factors = np.array([unit.factor if unit.kind in kinds else 1.0 for unit in series.units])
    if (factors == 1).all():
        return factors
    peaks = series.values.max(axis=0)
    if kind == "availability":  # cells such as 7% are fractions already
        factors[peaks <= 1] = 1
    elif isinstance(keys, OutputKeys) and keys.capacity_mw:  # which may be in the file's unit
        factors[(peaks > keys.capacity_mw / _PLAUSIBLE) & (peaks < 2 * keys.capacity_mw)] = 1
    else:  # a heading that is the name of a bus or a unit, such as GW, states no unit
        factors[
            [
                new == old and old[-1] not in ")]"
                for new, old in zip(names, series.names, strict=True)
            ]
        ] = 1
    return factors


def is_power_of_ten(number: float) -> bool:
    return abs(log10(number) - round(log10(number))) < 0.01
