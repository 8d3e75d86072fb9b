"""A project's life, and the few study years that stand for it.

The cash of year t is interpolated between the study years k: cash(t) = sum of a(t, k) cash(k).
Its present value is then a weighted sum over the study years, so they are hours with weights.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pricemaker.model.arrays import Floats
from pricemaker.model.contracts import Agreement
from pricemaker.model.errors import InputError
from pricemaker.model.investor import Candidate


@dataclass(frozen=True)
class StudyYear:
    """What it lacks of the network, by name. Units come and go by their availability."""

    year: int
    absent_branches: frozenset[str] = frozenset()
    absent_links: frozenset[str] = frozenset()
    absent_stores: frozenset[str] = frozenset()


@dataclass(frozen=True)
class Life:
    """Capital is spent as the first year begins, and cash comes at the end of each year."""

    first_year: int
    years: int
    discount_rate: float
    study_years: tuple[StudyYear, ...]  # in order

    def __post_init__(self) -> None:
        for one, share in zip(self.study_years, self.shares, strict=True):
            if not share > 0:
                raise InputError(
                    f"The study year {one.year} bears on no year of the life, which runs from "
                    f"{self.first_year} to {self.last_year}. Remove it, or change [life]."
                )

    @property
    def last_year(self) -> int:
        return self.first_year + self.years - 1

    @cached_property
    def discounts(self) -> Floats:
        """By year: the present value of 1 $ at its end."""
        return (1 + self.discount_rate) ** -np.arange(1.0, self.years + 1)

    @property
    def annuity_years(self) -> float:
        """Net present value, over the levelised gain."""
        return float(self.discounts.sum())

    @cached_property
    def interpolation(self) -> Floats:
        """a(t, k): linear between study years, and level before the first and after the last."""
        years, known = self.first_year + np.arange(self.years), [y.year for y in self.study_years]
        return np.column_stack([np.interp(years, known, one) for one in np.eye(len(known))])

    @cached_property
    def shares(self) -> Floats:
        """By study year: its share of the present value of a level income."""
        return np.asarray(self.discounts @ self.interpolation / self.annuity_years)

    def mean(self, by_year: Floats) -> Floats:
        """By study year: the discounted mean over the years that it stands for."""
        weights = self.discounts[:, None] * self.interpolation
        return np.asarray(by_year @ weights / weights.sum(axis=0))

    def spread(self, amounts: Floats, scale: Floats) -> Floats:
        """By year, from amounts that study years earn at the `mean` of a yearly `scale`.

        Each year gets its own scale in place of that mean, which leaves the present value as it is.
        """
        mean = self.mean(scale)
        return np.asarray(self.interpolation @ (amounts / np.where(mean, mean, np.inf)) * scale)

    def ages(self, candidate: Candidate) -> Floats:
        """By year: the whole years since it was bought. It is bought anew when it wears out."""
        lifetime = candidate.financing.lifetime_years if candidate.financing else self.years
        return np.arange(float(self.years)) % lifetime

    def remaining(self, candidate: Candidate) -> Floats:
        """By year: the share that is left of a plant's capacity, or of a battery's energy."""
        return np.asarray((1 - candidate.degradation) ** self.ages(candidate))

    def size_left(self, plant: str, candidates: Sequence[Candidate]) -> Floats:
        """By year: the share that is left of its size. Batteries' MW and owned plants keep all."""
        site = next((c for c in candidates if c.name == plant and not c.cycling), None)
        return np.ones(self.years) if site is None else self.remaining(site)

    def paid(self, agreement: Agreement, candidates: Sequence[Candidate]) -> Floats:
        """By year: the share of it that is within the term, times the plant's size that is left."""
        term = self.years if agreement.term_years is None else agreement.term_years
        in_term = np.clip(term - np.arange(self.years), 0, 1)
        return np.asarray(in_term * self.size_left(agreement.plant, candidates))
