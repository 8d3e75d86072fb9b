"""The figures of a clearing that need no table, and the warnings that go with them."""

from collections.abc import Sequence
from dataclasses import dataclass

from pricemaker.model.study import Study
from pricemaker.model.words import count_of


@dataclass(frozen=True)
class ClearingSummary:
    study: Study
    build: dict[str, float]
    hours: int
    weight: float  # the hours of a year that these stand for
    weighted_cost: float  # $/h, times the weight
    hours_with_shedding: int
    hours_with_surplus: int
    fallback_hours: int

    @classmethod
    def of(cls, parts: Sequence["ClearingSummary"]) -> "ClearingSummary":
        """The summary of several blocks of hours together."""
        return cls(
            study=parts[0].study,
            build=parts[0].build,
            hours=sum(part.hours for part in parts),
            weight=sum(part.weight for part in parts),
            weighted_cost=sum(part.weighted_cost for part in parts),
            hours_with_shedding=sum(part.hours_with_shedding for part in parts),
            hours_with_surplus=sum(part.hours_with_surplus for part in parts),
            fallback_hours=sum(part.fallback_hours for part in parts),
        )

    @property
    def mean_cost(self) -> float:
        constant = float(self.study.network.units.constant.sum())
        return self.weighted_cost / self.weight + constant

    @property
    def warnings(self) -> tuple[str, ...]:
        shedding = (
            f"Load is shed in {count_of(self.hours_with_shedding, 'hour')}, at "
            f"{self.study.rules.value_of_lost_load:,g} $/MWh."
        )
        return (
            *[shedding] * (self.hours_with_shedding > 0),
            *surplus_warnings(self.study, self.hours_with_surplus),
        )


def surplus_warnings(study: Study, hours: int) -> list[str]:
    if not hours:
        return []
    return [
        f"In {count_of(hours, 'hour')}, output that must run has nowhere to go. It is dumped at "
        f"{study.rules.surplus_cost:,g} $/MWh (surplus_cost), which makes prices negative."
    ]
