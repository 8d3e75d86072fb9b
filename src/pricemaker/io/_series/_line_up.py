"""Puts several series on the study's hours."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pricemaker.io._series._series import Series, require_same_hours
from pricemaker.model._arrays import Ints


@dataclass(frozen=True, eq=False)
class LinedUp:
    labels: tuple[str, ...]
    label_name: str
    series: tuple[Series, ...]  # as given, each with a finite row for each label
    notes: tuple[str, ...]
    kept: Ints  # positions of `labels` among those given; all of them unless hours were dropped


def line_up(series: Sequence[Series], labels: Sequence[str] | None = None) -> LinedUp:
    first = series[0]
    for other in series[1:]:
        require_same_hours(first, other)
    return LinedUp(first.labels, first.label_name, tuple(series), (), np.arange(len(first.labels)))
