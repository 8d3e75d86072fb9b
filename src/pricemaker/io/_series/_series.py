"""What every series reader returns, and how the series of a study are lined up."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from math import isfinite
from pathlib import Path

import numpy as np

from pricemaker.io._text import excerpt
from pricemaker.model._arrays import Bools, Floats
from pricemaker.model._errors import InputError


@dataclass(frozen=True, eq=False)
class Series:
    """A row an hour and a column a name. It remembers where each row was, for messages."""

    path: Path
    label_name: str
    labels: tuple[str, ...]
    names: tuple[str, ...]
    values: Floats  # hours x names
    lines: Sequence[int]  # of each row in the file

    def __post_init__(self) -> None:
        self._check_labels()
        if not np.isfinite([self.values.min(), self.values.max()]).all():
            self.refuse(~np.isfinite(self.values), "is not a finite number. Give one.")

    def place(self, row: int) -> str:
        return f"{self.path}, line {self.lines[row]}"

    def refuse(self, faulty: Bools, complaint: str) -> None:
        """Raise an error about the first faulty cell, if there is one."""
        if faulty.any():
            row, column = divmod(int(faulty.argmax()), len(self.names))
            place = f"{self.place(row)}, column '{self.names[column]}'"
            raise InputError(f"{place}: {self.values[row, column]:.15g} {complaint}")

    def _check_labels(self) -> None:
        first_row: dict[object, int] = {}
        for row, label in enumerate(self.labels):
            # A row of totals, units or headings must not pass for an hour.
            like_first = label[:1].isalpha() == self.labels[0][:1].isalpha()
            if not like_first or not any(map(str.isdigit, label)):
                raise InputError(
                    f"{self.place(row)}: {excerpt(label)} is no label for an hour. Start the row "
                    "with a time stamp or a number, or remove it."
                )
            if (earlier := first_row.setdefault(moment(label), row)) != row:
                raise InputError(
                    f"{self.place(row)}: The hour {excerpt(label)} is also on line "
                    f"{self.lines[earlier]}. Give each row its own label in the first column; "
                    "where clocks go back, add the UTC offset."
                )


def moment(label: str) -> float | datetime | str:
    """What a label stands for, so that 1 equals 1.0 and 05:00Z equals 00:00-05:00."""
    with suppress(ValueError):
        if isfinite(number := float(label)):
            return number
    with suppress(ValueError):
        return datetime.fromisoformat(label)
    return label


def require_same_hours(first: Series, other: Series) -> None:
    remedy = "Give every series the same hours, in the same order."
    for row, (expected, found) in enumerate(zip(first.labels, other.labels, strict=False)):
        if found != expected and moment(found) != moment(expected):
            raise InputError(
                f"{other.place(row)}: The hour is {excerpt(found)}, but {first.place(row)} has "
                f"{excerpt(expected)}. {remedy}"
            )
    short, long = sorted((first, other), key=lambda series: len(series.labels))
    if (count := len(short.labels)) < len(long.labels):
        raise InputError(
            f"{short.path}: It ends after {count} hours, but {long.place(count)} goes on with "
            f"{excerpt(long.labels[count])}. {remedy}"
        )
