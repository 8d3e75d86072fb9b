"""A saved run: its tables as CSV, and `run.json`, the record that describes them.

Every release reads every earlier format. docs/guides/report.md defines them.
"""

import hashlib
import json
import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from datetime import UTC, datetime
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypedDict

from pricemaker import __version__
from pricemaker.io.results.outputs import Outputs
from pricemaker.io.results.run_tables import read_saved_table, save_table
from pricemaker.model.errors import InputError
from pricemaker.model.words import SummaryRow
from pricemaker.notebook import notebook_html

if TYPE_CHECKING:
    import pandas as pd

FORMAT = 1
RECORD = "run.json"

_KINDS = {
    "version": str,
    "command": str,
    "created": str,
    "inputs": list,
    "options": dict,
    "seed": int,
    "result": dict,
    "tables": dict,
}


class Input(TypedDict):
    path: str  # from the study's folder
    sha256: str


@dataclass(frozen=True, eq=False, kw_only=True)
class Run:
    """What `--out` saved. Made by `load_run`.

    Attributes:
        format: The number of the record's format.
        version: The version of Pricemaker that wrote it.
        command: "solve", "evaluate", "screen" or "sweep".
        created: ISO 8601, in UTC.
        inputs: The path and SHA-256 hash of each file read.
        options: The method, and the options that affect the answer.
        seed: The seed of every random choice.
        result: What `--json` prints.
        tables: The saved tables, by name.
    """

    format: int
    version: str
    command: str
    created: str
    inputs: list[Input] = field(repr=False)
    options: dict[str, Any]
    seed: int
    result: dict[str, Any] = field(repr=False)
    tables: dict[str, "pd.DataFrame"] = field(repr=False)

    def _repr_html_(self) -> str:
        rows = [SummaryRow("Made", self.created), SummaryRow("Version", self.version)]
        rows += [
            SummaryRow(name, str(value))
            for name, value in {**self.options, "seed": self.seed}.items()
        ]
        first = dict(list(self.tables.items())[:2])
        listed = f"Tables: {', '.join(self.tables)}"
        return notebook_html(f"A saved run of {self.command}", rows, first, [listed])


def fingerprints(sources: Iterable[Path]) -> list[Input]:
    """The hash of each file. The first is the study, from whose folder paths are given."""
    files = list(dict.fromkeys(path for path in sources if path.is_file()))
    inputs = []
    for path in files:
        with path.open("rb") as file:
            digest = hashlib.file_digest(file, "sha256").hexdigest()
        try:
            place = Path(os.path.relpath(path, files[0].parent)).as_posix()
        except ValueError:  # on another drive
            place = path.name
        inputs.append(Input(path=place, sha256=digest))
    return inputs


def stamp() -> dict[str, str]:
    return {"version": __version__, "created": datetime.now(UTC).isoformat(timespec="seconds")}


def save_run(
    outputs: Outputs,
    folder: Path,
    tables: Mapping[str, "pd.DataFrame"],
    *,
    command: str,
    inputs: list[Input],
    options: Mapping[str, object],
    seed: int,
    result: Mapping[str, object],
) -> None:
    described = {name: save_table(outputs, folder, name, table) for name, table in tables.items()}
    record = {
        "format": FORMAT,
        **stamp(),
        "command": command,
        "inputs": inputs,
        "options": dict(options),
        "seed": seed,
        "result": dict(result),
        "tables": described,
    }
    # Opened last, so that it takes its name last.
    outputs.open(folder / RECORD).write(json.dumps(record, indent=2, allow_nan=False) + "\n")


def load_run(folder: str | PathLike[str]) -> Run:
    """Open what `--out` wrote, in this release or an earlier one. The study is not needed."""
    path = Path(folder) if Path(folder).is_file() else Path(folder) / RECORD
    if path.suffix.lower() == ".xlsx":
        raise InputError(
            f"{path}: A workbook is not a saved run. Open it with pandas.read_excel, or run again "
            "with a folder for --out."
        )
    record = _read_record(path)
    try:
        tables = {
            name: read_saved_table(path.parent, described)
            for name, described in record["tables"].items()
        }
    except InputError:
        raise
    except (LookupError, TypeError, ValueError, AttributeError):
        raise _damaged(path, "its account of the tables does not fit them") from None
    return Run(**{**{key: record[key] for key in ("format", *_KINDS)}, "tables": tables})


def _read_record(path: Path) -> dict[str, Any]:
    try:
        record = json.loads(path.read_bytes())
    except OSError as error:
        raise InputError(
            f"{path}: Cannot read it ({error.strerror}). Give a folder that --out wrote, on "
            "solve, evaluate, screen or sweep."
        ) from None
    except (ValueError, RecursionError):
        raise _damaged(path, "it is not valid JSON") from None
    if (
        not isinstance(record, dict)
        or type(record.get("format")) is not int
        or record["format"] < 1
    ):
        raise _damaged(path, "it gives no format number")
    if record["format"] > FORMAT:
        raise InputError(
            f"{path}: It is in format {record['format']}, from a later Pricemaker. This one "
            f"({__version__}) reads formats up to {FORMAT}. Upgrade Pricemaker to open it."
        )
    for key, kind in _KINDS.items():
        if not isinstance(record.get(key), kind):
            raise _damaged(path, f"its '{key}' is missing or of the wrong kind")
    return record


def _damaged(path: Path, cause: str) -> InputError:
    return InputError(f"{path}: This is not a whole record of a run: {cause}. Restore or rerun it.")
