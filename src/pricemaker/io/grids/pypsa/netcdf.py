"""A file written by PyPSA's `export_to_netcdf`."""

import io
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pricemaker.io.grids.parts.elements import Cells
from pricemaker.io.grids.parts.limits import MOST_SERIES_BYTES, require_size, too_large
from pricemaker.io.grids.pypsa import netcdf_child
from pricemaker.io.grids.pypsa.tables import (
    CAPPED,
    COMPONENTS,
    SERIES,
    WEIGHTINGS,
    Curve,
    Tables,
    TimeTable,
    is_read,
    several_markets,
)
from pricemaker.model.errors import InputError, missing_extra

PATIENCE_SECONDS = 30.0  # and one more for each MB
_DAMAGED = "This is not a netCDF file of PyPSA's, or it is damaged. Export it again."
_PRICED = "buses_t_marginal_price_i"

_Variables = dict[str, NDArray[Any]]


def read_netcdf(path: Path) -> Tables:
    variables = _variables(path)
    if "scenario" in variables:
        raise several_markets("scenarios")
    try:
        return _tables(variables)
    except InputError:
        raise
    except (KeyError, IndexError, ValueError):
        raise InputError(_DAMAGED) from None


def _variables(path: Path) -> _Variables:
    patience = PATIENCE_SECONDS + require_size(path, MOST_SERIES_BYTES) / 1e6
    if find_spec("netCDF4") is None:
        raise missing_extra("Reading netCDF", "netcdf")
    static = "|".join([*COMPONENTS, "snapshots", "scenario", "investment_periods"])
    patterns = *SERIES.items(), *CAPPED.items()
    series = "|".join(f"{component}_t_({pattern})" for component, pattern in patterns)
    wanted = f"(?!.*_t_)({static}).*|({series})(_i)?|{_PRICED}"
    program = [sys.executable, "-P", netcdf_child.__file__]
    try:
        child = subprocess.run(
            [*program, str(path), str(MOST_SERIES_BYTES), wanted],
            stdin=subprocess.DEVNULL,
            capture_output=True,
            timeout=patience,
            check=False,
        )
        if child.returncode == 0:
            return dict(np.load(io.BytesIO(child.stdout), allow_pickle=False))
    except subprocess.TimeoutExpired:
        raise InputError(f"Reading did not end in {patience:.0f} s. {_DAMAGED}") from None
    except ValueError:
        raise InputError(_DAMAGED) from None
    if child.returncode == netcdf_child.TOO_LARGE:
        raise InputError(too_large(MOST_SERIES_BYTES))
    cause = child.stderr.decode(errors="replace").strip().rpartition("\n")[2][:200]
    raise InputError(f"{_DAMAGED} (The netCDF library says: {cause})" if cause else _DAMAGED)


def _tables(variables: _Variables) -> Tables:
    own, by_period = _prefixed(variables, "snapshots_"), _prefixed(variables, "investment_periods_")
    tables = Tables.of(
        _names(own.get("snapshot", own.get("timestep", variables["snapshots"]))),
        {name: own[name].astype(float) for name in WEIGHTINGS if name in own},
        {name: str(text) for name, text in _prefixed(variables, "network_").items()},
        periods=own["period"].astype(float).tolist() if "period" in own else (),
        period_weights=by_period,
        has_prices=_PRICED in variables,
    )
    if "buses_i" not in variables:
        raise ValueError
    has_caps = "global_constraints_i" in variables
    for component, kind in COMPONENTS.items():
        if "i" not in (found := _prefixed(variables, f"{component}_")):
            continue
        names, columns = _names(found["i"]), {}
        for name, values in found.items():
            if name.startswith("t_") and is_read(component, name[2:], has_caps):
                timed = _names(found[f"{name}_i"])
                if values.shape != (len(tables.labels), len(timed)):
                    raise ValueError
                tables.series[component, name[2:]] = TimeTable(timed, values.astype(float))
            elif f"{name}_attr_i" in found and name != "pw_capital_cost":
                tables.curves[component, name[3:]] = _curves(found, name[3:])
            elif not name.startswith(("t_", "pw_")):
                columns[name] = values.reshape(len(names)).tolist()
        tables.add(component, names, Cells(kind, names, columns))
    return tables


def _prefixed(variables: _Variables, prefix: str) -> _Variables:
    return {name[len(prefix) :]: v for name, v in variables.items() if name.startswith(prefix)}


def _curves(found: _Variables, attribute: str) -> dict[str, Curve]:
    name = f"pw_{attribute}"
    owners, axes = _names(found[f"{name}_i"]), _names(found[f"{name}_attr_i"])
    points = found[name].astype(float).reshape(-1, len(owners), len(axes))
    shares, values = points[..., axes.index("p_pu")], points[..., axes.index(attribute)]
    return dict(zip(owners, map(Curve, shares.T, values.T), strict=True))


def _names(values: NDArray[Any]) -> tuple[str, ...]:
    return tuple(map(str, values.ravel().tolist()))
