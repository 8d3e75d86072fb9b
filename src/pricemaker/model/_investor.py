"""What the investor owns, and what it may build."""

from dataclasses import dataclass, field
from math import isfinite

from pricemaker.model._errors import InputError


@dataclass(frozen=True)
class Candidate:
    name: str
    bus: int  # position in Buses.names
    annual_cost: float  # $ per MW and year
    offer: float = 0.0  # $/MWh
    true_cost: float | None = None  # $/MWh; the offer by default
    profile: str | None = None  # a column of Hours.availability
    offer_scale: str | None = None  # a column of Hours.offer_scale; scales true_cost too
    min_mw: float = 0.0
    max_mw: float | None = None  # the paper's eq. (17) by default
    step_mw: float | None = None  # only whole multiples may be built

    def __post_init__(self) -> None:
        for key in ("annual_cost", "offer", "true_cost", "min_mw", "max_mw", "step_mw"):
            if not isfinite(getattr(self, key) or 0.0):
                raise InputError(f"Candidate {self.name}: {key} must be a finite number.")
        if self.min_mw < 0:
            raise InputError(f"Candidate {self.name}: min_mw is negative. Make it zero or more.")
        if self.max_mw is not None and self.max_mw < self.min_mw:
            raise InputError(f"Candidate {self.name}: max_mw is below min_mw. Raise it.")
        if self.step_mw is not None and self.step_mw <= 0:
            raise InputError(f"Candidate {self.name}: step_mw must be positive, or left out.")


@dataclass(frozen=True)
class BuildLimit:
    """One row of the paper's Delta x <= delta: sum(weight * MW) <= at_most."""

    name: str
    weights: tuple[float, ...]  # one a candidate
    at_most: float


@dataclass(frozen=True)
class Investor:
    owns: tuple[int, ...] = ()  # positions in Units.names
    true_costs: dict[int, float] = field(default_factory=dict)  # $/MWh in place of a linear offer
    limits: tuple[BuildLimit, ...] = ()  # max_total_mw is one of these
