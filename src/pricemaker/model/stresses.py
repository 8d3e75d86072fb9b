"""The cases under which a build is stressed."""

from collections.abc import Mapping
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Stresses:
    """A share of 0 leaves its cases out."""

    load: float = 0.05  # the share by which it goes up and down
    fuel: float = 0.2
    capital_cost: float = 0.2
    rival: float = 0.2  # its size, as a share of the build
    lines: int | tuple[int, ...] = 3  # how many of those that matter most, or the branches
    credits: bool = True  # others' like plants earn the investor's production credits
    weather: bool = True  # each future, or each year of the hours
    round_mw: float | None = None  # the recommended sizes are multiples of it
    cases: Mapping[str, Mapping[str, object]] = field(default_factory=dict)  # changes, by name
