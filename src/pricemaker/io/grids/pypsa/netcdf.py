"""A file written by PyPSA's `export_to_netcdf`."""

import io
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pricemaker.io.grids.parts.elements import Elements
from pricemaker.io.grids.parts.limits import MOST_SERIES_BYTES, require_size, too_large
from pricemaker.io.grids.pypsa import netcdf_child
from pricemaker.io.grids.pypsa.tables import (
    COMPONENTS,
    CURVES,
    SERIES,
    WEIGHTS,
    Curve,
    Tables,
    TimeTable,
    several_markets,
    snapshot_label,
)
from pricemaker.model.errors import InputError

PATIENCE_SECONDS = 30.0  # and one more for each MB
_DAMAGED = "This is not a netCDF file of PyPSA's, or it is damaged. Export it again."

_Variables = dict[str, NDArray[Any]]


def read_netcdf(path: Path) -> Tables:
    variables = _variables(path)
    if "scenario" in variables:
        raise several_markets("scenarios")
    if "snapshots_period" in variables:
        raise several_markets("investment periods")
    try:
        return _tables(variables)
    except InputError:
        raise
    except (KeyError, ValueError):
        raise InputError(_DAMAGED) from None


def _variables(path: Path) -> _Variables:
    patience = PATIENCE_SECONDS + require_size(path, MOST_SERIES_BYTES) / 1e6
    if find_spec("netCDF4") is None:
        raise InputError(
            "Reading netCDF needs the package netCDF4. In your clone of Pricemaker, run: "
            'pip install ".[netcdf]"'
        )
    series = [f"{component}_t_{name}" for component, names in SERIES.items() for name in names]
    wanted = f"(?!.*_t_)({'|'.join(COMPONENTS)}|snapshots|scenario).*|({'|'.join(series)})(_i)?"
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
    snapshots = variables.get("snapshots_snapshot", variables["snapshots"])
    labels = tuple(map(snapshot_label, _names(snapshots)))
    weights = [variables[name] for key in WEIGHTS if (name := f"snapshots_{key}") in variables]
    tables = Tables(labels, weights[0].astype(float) if weights else np.ones(len(labels)))
    if "buses_i" not in variables:
        raise ValueError
    for component, kind in COMPONENTS.items():
        if f"{component}_i" not in variables:
            continue
        names, columns = _names(variables[f"{component}_i"]), {}
        for name, values in variables.items():
            attribute = name.removeprefix(f"{component}_")
            if attribute != name and not attribute.startswith(("t_", "pw_")):
                columns[attribute] = values.reshape(len(names)).tolist()
        tables.static[component] = Elements.of_cells(kind, names, columns)
        for attribute in SERIES.get(component, ()):
            if (name := f"{component}_t_{attribute}") in variables:
                timed, values = _names(variables[f"{name}_i"]), variables[name].astype(float)
                if values.shape != (len(labels), len(timed)):
                    raise ValueError
                tables.series[component, attribute] = TimeTable(timed, values)
    for component, attribute in CURVES:
        if (name := f"{component}_pw_{attribute}") in variables:
            owners, axes = _names(variables[f"{name}_i"]), _names(variables[f"{name}_attr_i"])
            points = variables[name].astype(float).reshape(-1, len(owners), len(axes))
            shares, values = points[..., axes.index("p_pu")], points[..., axes.index(attribute)]
            tables.curves[component, attribute] = dict(
                zip(owners, map(Curve, shares.T, values.T), strict=True)
            )
    return tables


def _names(values: NDArray[Any]) -> tuple[str, ...]:
    return tuple(map(str, values.ravel().tolist()))
