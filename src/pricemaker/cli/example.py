"""`pricemaker example`."""

import os
import shlex
import subprocess
from pathlib import Path
from typing import Annotated

import typer

from pricemaker.cli.answer import Answer
from pricemaker.cli.options import Json

Folder = Annotated[Path, typer.Argument(metavar="DIR", help="The folder to write to.")]
Hybrid = Annotated[
    bool, typer.Option("--hybrid", help="Solar and a battery, in a market with commitment.")
]
Force = Annotated[bool, typer.Option("--force", help="Replace files that differ.")]


def example(
    folder: Folder, hybrid: Hybrid = False, force: Force = False, as_json: Json = False
) -> None:
    """Write a study to try: 118 buses and a synthetic year."""
    from pricemaker.io.example.files import write_example

    study = write_example(folder, hybrid=hybrid, overwrite=force)
    holds = (
        "24 synthetic days, solar and a battery" if hybrid else "a synthetic year and one wind site"
    )
    join = subprocess.list2cmdline if os.name == "nt" else shlex.join
    Answer(
        {"study": str(study)},
        f"Wrote {study}: the IEEE 118-bus grid, {holds}.",
        remarks=[f"Next: {join(['pricemaker', 'solve', str(study)])}"],
    ).show(as_json)
