"""`pricemaker compare`."""

from pathlib import Path
from typing import Annotated

import typer

import pricemaker
from pricemaker.cli import options as shared
from pricemaker.cli.answer import Answer, Section

_HASH_DIGITS = 12


def compare(
    first: Annotated[Path, typer.Argument(metavar="FIRST", help="A folder that --out wrote.")],
    second: Annotated[Path, typer.Argument(metavar="SECOND", help="Another.")],
    as_json: shared.Json = False,
) -> None:
    """Show how two saved runs differ: inputs, options and results."""
    runs = pricemaker.load_run(first), pricemaker.load_run(second)
    table = pricemaker.compare(*runs).reset_index()
    currency = " or ".join(dict.fromkeys(run.result.get("currency", "$") for run in runs))
    units = f"Sizes are in MW, or MWh for NAME.mwh. Money is in {currency}: yearly, but for an npv."
    figures, others = [], []
    for what, before, after, change in table.itertuples(index=False):
        if what.startswith("result.") and not {type(before), type(after)} & {str, bool}:
            cells = (_number(value) for value in (before, after, change))
            figures.append([what.removeprefix("result."), *cells])
        else:
            most = _HASH_DIGITS if what.startswith("inputs.") else None
            texts = ("none" if value is None else str(value)[:most] for value in (before, after))
            others.append("{}: {} in the first, and {} in the second".format(what, *texts))
    sections = [
        Section(
            "Results", [units], [["", "First", "Second", "Change"], *figures] if figures else ()
        ),
        Section("Other differences", others or ["There are none."]),
    ]
    fields = {"first": str(first), "second": str(second), "rows": table.to_dict("records")}
    Answer(fields, f"{first}, against {second}", sections=sections).show(as_json)


def _number(value: float | None) -> str:
    if value is None or value != value:
        return ""
    return f"{value:z,.0f}" if abs(value) >= 1000 else f"{value:z,.4f}".rstrip("0").rstrip(".")
