"""pandapower's lines, transformers, impedances and switches."""

from collections.abc import Sequence
from itertools import compress
from typing import NamedTuple

import numpy as np

from pricemaker.io.grids.pandapower.characteristics import with_tabled_taps
from pricemaker.io.grids.pandapower.tables import Tables, among
from pricemaker.io.grids.pandapower.transformers import (
    SIDES,
    has_star_tap_that_pandapower_misreads,
    susceptance_and_shift,
    windings,
)
from pricemaker.io.grids.parts.branches import BranchRows, per_unit_susceptance
from pricemaker.io.grids.parts.elements import Elements, positions
from pricemaker.io.grids.parts.left_out import LeftOut, listed
from pricemaker.model.arrays import Floats, Ints

BRANCH_TABLES = ("line", "trafo", "trafo3w", "impedance", "switch", "dcline")
_SWITCH_X_OVER_Z = 1 / np.hypot(1, 0.5)  # rundcopp takes r / x = 0.5


class Stars(NamedTuple):
    """The buses added at the centres of three-winding transformers."""

    names: tuple[str, ...]
    beside: Ints  # a bus of each, whose voltage and place it takes


class BranchReader:
    def __init__(self, tables: Tables, left_out: LeftOut) -> None:
        self._tables, self._left_out = tables, left_out
        self._kilovolts = tables.bus.positive("vn_kv")
        self._switch = switch = tables.every("switch")
        unknown = ~switch.equal("et", "b", "l", "t", "t3")
        switch.refuse(unknown, "has an et other than b, l, t or t3. Correct it.")
        self.names = tables.own_names(*BRANCH_TABLES)

    def read(self) -> tuple[BranchRows, Stars]:
        three_winding, stars = self._three_winding()
        rows = self._lines() + self._two_winding() + three_winding
        return rows + self._impedances() + self._couplers(), stars

    def _named(self, table: str, elements: Elements) -> tuple[str, ...]:
        return tuple(self.names[table, index] for index in elements.names)

    def _open(self, kind: str, table: str) -> Elements:
        switch = self._switch
        switch = switch.where(switch.equal("et", kind) & ~switch.flags("closed", True))
        switch.look_up("element", positions(self._tables.every(table).names), table)
        return switch

    def _connected(self, table: str, kind: str, *ends: str) -> tuple[Elements, Ints, Ints]:
        """The elements in service with no switch open, and their two ends."""
        elements = self._tables.in_service(table, *ends)
        if kind:
            elements = elements.where(~among(elements, self._open(kind, table).texts("element")))
        return elements, self._tables.at(elements, ends[0]), self._tables.at(elements, ends[1])

    def _lines(self) -> BranchRows:
        line, start, end = self._connected("line", "l", "from_bus", "to_bus")
        kilovolts, parallel = self._kilovolts[start], line.positive("parallel", 1.0)
        ohms = line.numbers("x_ohm_per_km") * line.numbers("length_km") / parallel
        mva = np.sqrt(3) * kilovolts * line.numbers("max_i_ka", np.nan) * parallel
        susceptance, names = per_unit_susceptance(kilovolts**2, ohms), self._named("line", line)
        return BranchRows(names, start, end, susceptance, rating=_rating(line, mva))

    def _two_winding(self) -> BranchRows:
        trafo, high, low = self._connected("trafo", "t", "hv_bus", "lv_bus")
        names = self._named("trafo", trafo)
        trafo = self._tabled(trafo, names, ["vk_percent", "vkr_percent"])
        return _transformers(trafo, names, high, low, self._kilovolts)

    def _three_winding(self) -> tuple[BranchRows, Stars]:
        tables, switch = self._tables, self._open("t3", "trafo3w")
        opened = set(zip(switch.texts("element"), switch.texts("bus"), strict=True))
        trafo = tables.in_service("trafo3w")
        # With one bus out of service, the other two windings still conduct.
        ends = np.array([tables.at(trafo, f"{side}_bus") for side in SIDES])
        is_live = ends.max(axis=0) >= 0
        trafo, ends = trafo.where(is_live), ends[:, is_live]
        names = self._named("trafo3w", trafo)
        beside = ends[(ends >= 0).argmax(axis=0), np.arange(len(trafo))]
        if misread := list(compress(names, has_star_tap_that_pandapower_misreads(trafo))):
            tables.notes.append(
                f"The taps at the star points of {listed(misread)} act as pandapower documents. "
                "Its own OPF drops or misreads them."
            )
        impedances = [f"{part}_{side}_percent" for part in ("vk", "vkr") for side in SIDES]
        trafo = self._tabled(trafo, names, impedances)
        star, every_bus = len(self._kilovolts) + np.arange(len(trafo)), tables.every("bus")
        star_kv = every_bus.numbers("vn_kv", np.nan)[
            trafo.look_up("hv_bus", positions(every_bus.names))
        ]
        kilovolts = np.append(self._kilovolts, star_kv)
        parts = []
        for side, winding in windings(trafo).items():
            bus, labels = tables.at(trafo, f"{side}_bus"), trafo.texts(f"{side}_bus")
            closed = np.array(
                [end not in opened for end in zip(trafo.names, labels, strict=True)], bool
            )
            high, low = (bus, star) if side == "hv" else (star, bus)
            rows = _transformers(
                winding, [f"{name} {side}" for name in names], high, low, kilovolts
            )
            parts.append(rows.where(closed & (bus >= 0)))
        return sum(parts[1:], parts[0]), Stars(tuple(f"{name} star" for name in names), beside)

    def _tabled(self, trafo: Elements, names: Sequence[str], impedances: list[str]) -> Elements:
        splined = trafo.flags("tap_dependent_impedance", False)  # before pandapower 3
        chosen = [name for name, has_spline in zip(names, splined, strict=True) if has_spline]
        instead = "Their rated impedance is used."
        self._left_out.add("devices", "transformers' splines by tap", chosen, instead)
        return with_tabled_taps(self._tables, trafo, impedances)

    def _impedances(self) -> BranchRows:
        impedance, start, end = self._connected("impedance", "", "from_bus", "to_bus")
        mva, names = impedance.positive("sn_mva"), self._named("impedance", impedance)
        susceptance = per_unit_susceptance(mva, impedance.numbers("xft_pu"))
        return BranchRows(names, start, end, susceptance, rating=mva)

    def _couplers(self) -> BranchRows:
        """Closed switches between buses."""
        switch = self._switch.where(
            self._switch.equal("et", "b") & self._switch.flags("closed", True)
        )
        switch = switch.where(self._tables.serves(switch, "bus", "element"))
        start, end = self._tables.at(switch), self._tables.at(switch, "element")
        ohms = np.maximum(switch.numbers("z_ohm", 0.0), 0) * _SWITCH_X_OVER_Z
        susceptance = per_unit_susceptance(self._kilovolts[start] ** 2, ohms)
        return BranchRows(self._named("switch", switch), start, end, susceptance)


def _transformers(
    trafo: Elements, names: Sequence[str], high: Ints, low: Ints, kilovolts: Floats
) -> BranchRows:
    susceptance, shift = susceptance_and_shift(trafo, kilovolts[high], kilovolts[low])
    rating = _rating(trafo, trafo.numbers("sn_mva") * trafo.numbers("parallel", 1.0))
    return BranchRows(tuple(names), high, low, susceptance, shift, rating)


def _rating(elements: Elements, mva: Floats) -> Floats:
    """There is a limit only where max_loading_percent is set."""
    rating = (
        mva * elements.numbers("df", 1.0) * elements.numbers("max_loading_percent", np.nan) / 100
    )
    return np.where(np.isnan(rating) | (rating == 0) | (rating >= 1e10), np.inf, rating)
