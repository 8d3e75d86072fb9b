"""The day-ahead series that RTS-GMLC's `timeseries_pointers.csv` names. They are in MW."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from pricemaker.io.grids.parts.elements import positions
from pricemaker.io.grids.parts.limits import require_size
from pricemaker.io.series import Series, line_up, read_series, read_table
from pricemaker.io.text import excerpt
from pricemaker.model.arrays import Floats, refuse
from pricemaker.model.errors import InputError, suggestion
from pricemaker.model.hours import Hourly, Hours
from pricemaker.model.network import Network


class _Pointer(NamedTuple):
    file: Path
    place: str


_Pointed = dict[str, _Pointer]  # by the name of an area or a unit


class Pointers:
    def __init__(self, source: Path) -> None:
        self._loads: _Pointed = {}
        self._maxima: _Pointed = {}
        self._minima: _Pointed = {}
        self.inflows: _Pointed = {}
        self.sources: list[Path] = []
        self._series: dict[Path, Series] = {}
        if (source / "timeseries_pointers.csv").exists():
            self._read(source)

    def _read(self, source: Path) -> None:
        kinds = {
            "mw load": self._loads,
            "pmax mw": self._maxima,
            "pmin mw": self._minima,
            "natural_inflow": self.inflows,
        }
        rows = self._rows(source / "timeseries_pointers.csv", *_POINTER_COLUMNS)
        for place, simulation, name, parameter, file in rows:
            if simulation.upper() == "REAL_TIME" or parameter.lower() == "requirement":
                continue
            if simulation.upper() != "DAY_AHEAD" or parameter.lower() not in kinds:
                raise InputError(
                    f"{place}: A series of {excerpt(parameter)} for {excerpt(simulation)} is not "
                    "known. Give MW Load, PMax MW, PMin MW or Natural_Inflow for DAY_AHEAD."
                )
            if name in kinds[parameter.lower()]:
                raise InputError(f"{place}: {name} has a second series of {parameter}. Remove one.")
            kinds[parameter.lower()][name] = _Pointer(_in_any_case(source, file), place)
        if self.inflows:  # an inflow may name the store, and its column the unit
            stores = self._rows(source / "storage.csv", "Storage", "GEN UID")
            units = {store: unit for _, store, unit in stores}
            self.inflows = {units.get(name, name): to for name, to in self.inflows.items()}

    def _rows(self, path: Path, *columns: str) -> list[tuple[str, ...]]:
        require_size(path)
        self.sources.append(path)
        table = read_table(path)
        rows = zip(*map(table.texts, columns), strict=True)
        return [(table.place(number), *row) for number, row in enumerate(rows)]

    def hours(self, network: Network, notes: list[str]) -> Hours | None:
        every = (self._loads, self._maxima, self._minima, self.inflows)
        files = list(dict.fromkeys(to.file for pointed in every for to in pointed.values()))
        if not files:
            return None
        lined_up = line_up([read_series(file) for file in files])
        self._series = dict(zip(files, lined_up.series, strict=True))
        self.sources += files
        notes += lined_up.notes
        return Hours(
            lined_up.labels,
            load=self._load(network) if self._loads else None,
            availability=self._availability(network) if self._maxima or self.inflows else None,
            minimum=self._by_unit(self._minima, network) if self._minima else None,
            label_name="time",
        )

    def _values(self, pointed: _Pointed, known: tuple[str, ...]) -> Floats:
        columns = []
        for name, (file, place) in pointed.items():
            if name not in known:
                hint = suggestion(name, dict.fromkeys(known))
                raise InputError(f"{place}: There is no such unit or area as '{name}'. {hint}")
            columns.append(self._series[file].values[:, self._series[file].named(name)])
        return np.column_stack(columns)

    def _load(self, network: Network) -> Hourly:
        """An area's load is shared as its buses' MW Load are."""
        buses, areas = network.buses, tuple(self._loads)
        values = self._values(self._loads, buses.areas)
        column = np.array([positions(areas).get(area, -1) for area in buses.areas])
        totals = np.array([buses.load[column == area].sum() for area in range(len(areas))])
        refuse(totals <= 0, "Area", areas, "has a load series but no MW Load to share it by.")
        return Hourly(areas, values, column, buses.load / totals[column])

    def _by_unit(self, pointed: _Pointed, network: Network) -> Hourly:
        names, columns = network.units.names, positions(tuple(pointed))
        column = np.array([columns.get(name, -1) for name in names])
        return Hourly(tuple(pointed), self._values(pointed, names), column)

    def _availability(self, network: Network) -> Hourly:
        mw, units = self._by_unit(self._maxima | self.inflows, network), network.units
        capacity = units.max_mw[[units.names.index(name) for name in mw.names]]
        refuse(capacity == 0, "Unit", mw.names, "has a series but no PMax MW. Give it one.")
        shares = mw.values / capacity
        stored = [name in self.inflows for name in mw.names]
        shares[:, stored] = np.minimum(shares[:, stored], 1)
        return Hourly(mw.names, shares, mw.column)


_POINTER_COLUMNS = ("Simulation", "Object", "Parameter", "Data File")


def _in_any_case(folder: Path, relative: str) -> Path:
    """The published pointers say HYDRO for the folder Hydro."""
    path = folder
    for part in relative.replace("\\", "/").split("/"):
        if path.is_dir() and not (path / part).exists():
            alike = (entry.name for entry in path.iterdir() if entry.name.lower() == part.lower())
            part = next(alike, part)
        path /= part
    return path
