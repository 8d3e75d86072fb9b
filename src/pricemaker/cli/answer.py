"""A command's answer, printed for people or as JSON."""

import json
import sys
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from math import isfinite
from typing import Any, NamedTuple

from pricemaker.model.words import SummaryRow

_UNUSUAL_HOURS = {
    "hours_with_shedding": "Hours with load shed",
    "hours_with_surplus": "Hours with surplus dumped",
    "fallback_hours": "Hours cleared by a general solver",
}


class Section(NamedTuple):
    title: str
    sentences: Sequence[str]


@dataclass(frozen=True)
class Answer:
    fields: Mapping[str, object]  # for scripts
    headline: str  # for people, with `rows` and `remarks`
    rows: Sequence[SummaryRow] = ()
    remarks: Sequence[str] = ()
    notes: Sequence[str] = ()  # for both
    warnings: Sequence[str] = ()
    sections: Sequence[Section] = ()  # for people

    @property
    def record(self) -> dict[str, Any]:
        """What `--json` prints."""
        everything = {**self.fields, "notes": self.notes, "warnings": self.warnings}
        return {name: as_json_value(value) for name, value in everything.items()}

    def sheet(self) -> Iterator[tuple[object, ...]]:
        """The rows of a workbook's summary: the words for people, and the figures as numbers."""
        yield (self.headline,)
        yield from (("Warning", warning) for warning in self.warnings)
        yield from (("Note", note) for note in self.notes)
        yield from ((part.title, line) for part in self.sections for line in part.sentences)
        yield ()
        yield from flattened(as_json_value(self.fields))

    def show(self, as_json: bool) -> None:
        cautions = [f"Note: {note}" for note in self.notes]
        cautions += [f"Warning: {warning}" for warning in self.warnings]
        if as_json:
            print(json.dumps(self.record, indent=2, allow_nan=False))
            for caution in cautions:
                print(caution, file=sys.stderr)
        else:
            self._show_to_people(cautions)

    def _show_to_people(self, cautions: list[str]) -> None:
        from rich.console import Console
        from rich.table import Table

        console = Console(markup=False, emoji=False, highlight=False)  # names stay as typed
        table = Table(box=None, show_header=False)
        for justify in ("left", "right", "left"):
            table.add_column(justify=justify, overflow="fold")
        for row in self.rows:
            table.add_row(row.label, row.value, row.unit, style="bold" if row.strong else None)
        console.print(self.headline, style="bold", soft_wrap=True)
        if self.rows:
            console.print()
            console.print(table)
        for section in self.sections:
            console.print(f"\n{section.title}", style="bold")
            points = Table.grid(padding=(0, 1))
            points.add_column()
            points.add_column(overflow="fold")
            for sentence in section.sentences:
                points.add_row(" -", sentence)
            console.print(points)
        if self.remarks or cautions:
            console.print()
        for remark in self.remarks:
            console.print(remark, soft_wrap=True)
        for caution in cautions:
            console.print(caution, style="yellow", soft_wrap=True)


def as_json_value(value: Any) -> Any:
    """Plain lists, dictionaries and numbers. JSON has no NaN or infinity, so they become null."""
    if isinstance(value, Mapping):
        return {str(key): as_json_value(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [as_json_value(item) for item in value]
    if hasattr(value, "item"):  # a NumPy scalar
        value = value.item()
    return None if isinstance(value, float) and not isfinite(value) else value


def flattened(fields: Mapping[str, object], prefix: str = "") -> Iterator[tuple[str, object]]:
    """Each single value, after its dotted path. Lists are left out: they have tables."""
    for name, value in fields.items():
        if isinstance(value, Mapping):
            yield from flattened(value, f"{prefix}{name}.")
        elif value is not None and not isinstance(value, list):
            yield prefix + name, value


def hour_count_fields(result: object) -> dict[str, int]:
    return {field: int(getattr(result, field)) for field in _UNUSUAL_HOURS}


def hour_count_rows(result: object) -> list[SummaryRow]:
    """Counts of zero are left out."""
    counts = hour_count_fields(result).items()
    return [SummaryRow(_UNUSUAL_HOURS[field], f"{count:,}") for field, count in counts if count]
