"""A command's answer, printed for people or as JSON."""

import json
import sys
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from pricemaker.model._words import Row, describe_build, dollars, megawatts

__all__ = ["Answer", "Row", "describe_build", "dollars", "megawatts"]


@dataclass(frozen=True)
class Answer:
    fields: Mapping[str, object]  # for scripts
    headline: str  # for people, with `rows` and `remarks`
    rows: Sequence[Row] = ()
    remarks: Sequence[str] = ()
    notes: Sequence[str] = ()  # for both
    warnings: Sequence[str] = ()

    def show(self, as_json: bool) -> None:
        cautions = [f"Note: {note}" for note in self.notes]
        cautions += [f"Warning: {warning}" for warning in self.warnings]
        if as_json:
            record = {**self.fields, "notes": list(self.notes), "warnings": list(self.warnings)}
            print(json.dumps(record, indent=2, allow_nan=False))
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
        if self.remarks or cautions:
            console.print()
        for remark in self.remarks:
            console.print(remark, soft_wrap=True)
        for caution in cautions:
            console.print(caution, style="yellow", soft_wrap=True)
