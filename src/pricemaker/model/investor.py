"""What the investor owns, and what it may build."""

import re
from dataclasses import dataclass, field
from math import expm1, inf, isfinite, log1p

from pricemaker.model.errors import InputError, suggestion
from pricemaker.model.operation import Connection, Cycling

# A battery whose energy is sized apart is two candidates: NAME in MW, and NAME + this in MWh.
ENERGY_SUFFIX = ".mwh"

PERIODS = ("day", "week", "month", "year", "future")


def is_investment_cost(path: str) -> bool:
    """Whether a key of a study is a candidate's cost of building, which no market sees."""
    cost = r"candidates\..+\.(annual_cost|capital_cost|fixed_upkeep)(_per_mwh)?"
    return re.fullmatch(cost, str(path)) is not None


@dataclass(frozen=True)
class Financing:
    """A yearly cost, given in parts."""

    capital_cost: float  # $/MW
    lifetime_years: float
    discount_rate: float  # a fraction a year
    fixed_upkeep: float = 0.0  # $ per MW and year

    def __post_init__(self) -> None:
        if not (0 < self.lifetime_years < inf and 0 <= self.capital_cost < inf):
            raise InputError("lifetime_years must be positive, and capital_cost zero or more.")
        if not 0 <= self.discount_rate < 1:
            raise InputError("discount_rate is a fraction from 0 to below 1: write 7% as 0.07.")

    @property
    def annuity_years(self) -> float:
        """The present value of 1 $ at the end of each year: (1 - (1 + r)^-n) / r."""
        rate, years = self.discount_rate, self.lifetime_years
        return -expm1(-years * log1p(rate)) / rate if rate else years

    @property
    def annual_cost(self) -> float:
        return self.capital_cost / self.annuity_years + self.fixed_upkeep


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
    financing: Financing | None = None  # what annual_cost was worked out from
    cycling: Cycling | None = None  # makes it a battery
    storage_hours: float | None = None  # a battery's MWh for each MW; None if sized apart
    energy_of: str | None = None  # the battery whose MWh this sizes; all its "mw" are then MWh
    reserves: tuple[str, ...] = ()  # those that it provides
    connection: str | None = None
    degradation: float = 0.0  # the share of a plant's MW, or a battery's MWh, lost each year

    @property
    def is_plant(self) -> bool:
        return self.cycling is None and self.energy_of is None

    def __post_init__(self) -> None:
        for key in ("annual_cost", "offer", "true_cost", "min_mw", "max_mw", "step_mw"):
            if not isfinite(getattr(self, key) or 0.0):
                raise InputError(f"Candidate {self.name}: {key} must be a finite number.")
        if self.storage_hours is not None and not 0 < self.storage_hours < inf:
            raise InputError(f"Candidate {self.name}: storage_hours must be a positive number.")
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
class Risk:
    """Maximise (1 - weight) mean + weight CVaR, the mean profit of the worst `tail` of periods."""

    weight: float
    tail: float = 0.1
    over: str = "week"  # one of PERIODS

    def __post_init__(self) -> None:
        if not (0 <= self.weight <= 1 and 0 < self.tail <= 1):
            raise InputError("weight must be from 0 to 1, and tail above 0 and at most 1.")
        if self.over not in PERIODS:
            raise InputError(f"over cannot be '{self.over}'. {suggestion(self.over, PERIODS)}")


@dataclass(frozen=True)
class Investor:
    owns: tuple[int, ...] = ()  # positions in Units.names
    true_costs: dict[int, float] = field(default_factory=dict)  # $/MWh in place of a linear offer
    limits: tuple[BuildLimit, ...] = ()  # max_total_mw is one of these
    risk: Risk | None = None
    connections: tuple[Connection, ...] = ()
