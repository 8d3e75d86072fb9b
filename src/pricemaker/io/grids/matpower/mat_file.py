"""A MATPOWER case from a `.mat` file."""

from pathlib import Path

from pricemaker.io.grids.matlab.mat_variables import read_variables
from pricemaker.model.errors import InputError


def read_case(path: Path) -> dict[str, object]:
    """The fields of the structure `mpc`, or of the file's only case."""
    variables = read_variables(path)
    cases = {
        name: value
        for name, value in variables.items()
        if isinstance(value, dict) and "bus" in value
    }
    if "mpc" in cases:
        return cases["mpc"]
    if len(cases) > 1:
        raise InputError(f"This holds several cases: {', '.join(cases)}. Save one, as mpc.")
    if not cases and "bus" not in variables:
        raise InputError("This holds no MATPOWER case. Save the structure mpc in it.")
    return next(iter(cases.values()), variables)  # old files keep each table as a variable
