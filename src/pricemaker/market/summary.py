"""The figures of a clearing that need no table, and the warnings that go with them."""

from collections.abc import Sequence
from dataclasses import dataclass

from pricemaker.market.cautions import (
    burning_warnings,
    input_warnings,
    interruption_warnings,
    shedding_warnings,
    surplus_warnings,
)
from pricemaker.model.study import Study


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
    hours_both_ways: int  # in which some store charges and discharges at once
    notes: tuple[str, ...]  # of the engine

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
            hours_both_ways=sum(part.hours_both_ways for part in parts),
            notes=parts[-1].notes,
        )

    @property
    def finished(self) -> bool:
        return self.hours == len(self.study.hours)

    @property
    def mean_cost(self) -> float:
        return self.weighted_cost / self.weight + self.study.constant_cost

    @property
    def warnings(self) -> tuple[str, ...]:
        return (
            *interruption_warnings(self.study, self.hours),
            *input_warnings(self.study, self.study.sizes(self.build)),
            *shedding_warnings(self.study, self.hours_with_shedding),
            *surplus_warnings(self.study, self.hours_with_surplus),
            *burning_warnings(self.hours_both_ways),
            *self.notes,
        )
