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
Force = Annotated[bool, typer.Option("--force", help="Replace files that differ.")]


def example(folder: Folder, force: Force = False, as_json: Json = False) -> None:
    """Write a study to try: 118 buses and a synthetic year."""
    from pricemaker.io.example.files import write_example

    study = write_example(folder, overwrite=force)
    join = subprocess.list2cmdline if os.name == "nt" else shlex.join
    Answer(
        {"study": str(study)},
        f"Wrote {study}: the IEEE 118-bus grid, a synthetic year and one wind site.",
        remarks=[f"Next: {join(['pricemaker', 'solve', str(study)])}"],
    ).show(as_json)
