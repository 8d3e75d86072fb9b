"""A program that prints a netCDF file's variables and attributes as a NumPy archive.

    python netcdf_child.py FILE MOST_BYTES WANTED_PATTERN

The HDF5 library can crash or loop for ever on a damaged file, so it runs in a process of its own.
"""

import io
import re
import sys
from math import prod
from pathlib import Path
from typing import Any

import numpy as np

TOO_LARGE = 3  # exit status


def _values(variable: Any) -> Any:
    import netCDF4

    values = variable[...]
    # Other dates are the modeller's own columns, which may have gaps.
    if variable.name.startswith("snapshots") and " since " in str(getattr(variable, "units", "")):
        moments: Any = netCDF4.num2date(values, variable.units, "proleptic_gregorian")
        return np.array([moment.isoformat() for moment in moments])
    if values.dtype.kind == "S":
        return netCDF4.chartostring(values)
    return values.astype(str) if values.dtype.kind == "O" else values


def main(file: str, most_bytes: str, wanted: str) -> None:
    import netCDF4

    # From memory, since the library would take some paths for addresses and fetch them.
    with netCDF4.Dataset("network", memory=Path(file).read_bytes()) as dataset:
        dataset.set_auto_mask(False)
        chosen = {
            name: one for name, one in dataset.variables.items() if re.fullmatch(wanted, name)
        }
        if sum(8 * prod(variable.shape) for variable in chosen.values()) > int(most_bytes):
            sys.exit(TOO_LARGE)
        arrays = {name: _values(variable) for name, variable in chosen.items()}
        arrays |= {
            name: np.array(str(dataset.getncattr(name)))
            for name in dataset.ncattrs()
            if name.startswith("network_")
        }
    archive = io.BytesIO()
    np.savez(archive, **arrays)
    sys.stdout.buffer.write(archive.getbuffer())


if __name__ == "__main__":
    main(*sys.argv[1:])
