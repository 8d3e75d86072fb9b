"""A whole study, checked for consistency between its parts."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from math import isfinite
from pathlib import Path
from typing import Literal

import numpy as np

from pricemaker.model.arrays import Floats
from pricemaker.model.errors import InputError, suggestion
from pricemaker.model.hours import Hours
from pricemaker.model.investor import Candidate, Investor
from pricemaker.model.network import Network
from pricemaker.model.operation import Commitment


@dataclass(frozen=True)
class MarketRules:
    value_of_lost_load: float = 10_000.0  # $/MWh
    surplus_cost: float = 1_000.0  # $/MWh dumped, in hours that cannot be cleared otherwise
    minimum_output: bool = True  # False lowers every positive minimum to 0
    outages: tuple[int, ...] = ()  # branches whose loss the dispatch must withstand (N-1)
    emergency_rating: float = 1.0  # rating after an outage, as a multiple of the normal one
    commitment: Literal["none", "relaxed", "integer"] = "none"
    period_hours: float | None = 24  # None makes each future one period
    wraps: bool = True  # whether commitment and ramps link a period's last hour to its first
    look_ahead_hours: float = 0  # under integer commitment: cleared with each period, not kept
    commitment_gap: float = 0.002  # likewise: the relative gap at which the search stops

    def __post_init__(self) -> None:
        for key in ("value_of_lost_load", "emergency_rating"):
            if not 0 < getattr(self, key) < np.inf:
                raise InputError(f"{key} must be a positive, finite number.")
        if not 0 <= self.surplus_cost < np.inf:
            raise InputError("surplus_cost must be a finite number, zero or more.")


@dataclass(frozen=True, eq=False, repr=False)
class Study:
    """A grid, its hours, and an investor's choices. Made by `load_study`; fields are private."""

    network: Network
    hours: Hours = field(default_factory=Hours)
    rules: MarketRules = field(default_factory=MarketRules)
    investor: Investor = field(default_factory=Investor)
    candidates: tuple[Candidate, ...] = ()
    sources: tuple[Path, ...] = ()  # the files read, the study file first
    notes: tuple[str, ...] = ()  # what the readers assumed, filled or left out

    def __post_init__(self) -> None:
        self._check_series()
        self._check_investor()
        self._check_candidates()

    def __repr__(self) -> str:
        sizes = len(self.network.buses.names), len(self.hours), len(self.candidates)
        return "Study({} buses, {} hours, {} candidates)".format(*sizes)

    @property
    def commitments(self) -> Mapping[int, Commitment]:
        """Of the units that are committed in this study."""
        return {} if self.rules.commitment == "none" else self.network.commitments

    @property
    def links_hours(self) -> bool:
        """Whether one hour's dispatch bears on another's."""
        has_battery = any(candidate.cycling for candidate in self.candidates)
        return bool(self.network.stores or self.network.ramps or self.commitments or has_battery)

    def sizes(self, build: Mapping[str, float] | None) -> Floats:
        """MW at each candidate, from a mapping of names. Those not named get none."""
        position = {candidate.name: i for i, candidate in enumerate(self.candidates)}
        sizes = np.zeros(len(position))
        for name, mw in (build or {}).items():
            if name not in position:
                raise self.error(f"There is no candidate '{name}'. {suggestion(name, position)}")
            if not isfinite(mw) or mw < 0:
                raise self.error(f"Cannot build {mw} MW of {name}. Give zero MW or more.")
            sizes[position[name]] = mw
        return sizes

    def build(self, sizes: Floats) -> dict[str, float]:
        """The inverse of `sizes`."""
        return {c.name: float(mw) + 0.0 for c, mw in zip(self.candidates, sizes, strict=True)}

    def error(self, message: str) -> InputError:
        """An error about this study, headed by its file."""
        return InputError(f"{self.sources[0]}: {message}" if self.sources else message)

    def _check_series(self) -> None:
        network = self.network
        tables = {"load": network.buses.names, "ratings": network.branches.names}
        for name, series in self.hours.series().items():
            if name != "named" and len(series.column) != len(tables.get(name, network.units.names)):
                raise self.error(f"The {name} series does not fit the network.")
        for unit in network.units.steps:
            name = network.units.names[unit]
            if self.hours.offers is not None and self.hours.offers.column[unit] >= 0:
                raise self.error(
                    f"Unit {name} has a stepped cost, so it has no linear coefficient for an "
                    "hourly offer to replace. Remove its column from the offers."
                )
        if any(not 0 <= outage < len(network.branches.names) for outage in self.rules.outages):
            raise self.error("An outage names a branch that the network lacks.")

    def _check_investor(self) -> None:
        names, owns = self.network.units.names, self.investor.owns
        if len(set(owns)) < len(owns) or any(not 0 <= unit < len(names) for unit in owns):
            raise self.error("The investor's units must be in the network, each listed once.")
        for unit, cost in self.investor.true_costs.items():
            if unit not in owns or not isfinite(cost):
                raise self.error(f"Unit {names[unit]} needs to be owned, with a finite true cost.")
        for limit in self.investor.limits:
            fits = len(limit.weights) == len(self.candidates)
            if not fits or not np.isfinite([*limit.weights, limit.at_most]).all():
                raise self.error(f"Limit {limit.name} needs a finite bound and weights.")

    def _check_candidates(self) -> None:
        names = [candidate.name for candidate in self.candidates]
        for candidate in self.candidates:
            if names.count(candidate.name) > 1 or candidate.name in self.network.units.names:
                raise self.error(f"The name '{candidate.name}' is used twice. Rename a candidate.")
            if not 0 <= candidate.bus < len(self.network.buses.names):
                raise self.error(f"Candidate {candidate.name} is at a bus that the network lacks.")
            for column, series, kind in (
                (candidate.profile, self.hours.availability, "availability"),
                (candidate.offer_scale, self.hours.offer_scale, "fuel price"),
            ):
                known = series.names if series else ()
                if column is not None and column not in known:
                    raise self.error(
                        f"Candidate {candidate.name} follows '{column}', which is not a column of "
                        f"the {kind} series. {suggestion(column, known)}"
                    )
