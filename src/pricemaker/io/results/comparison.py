"""`compare`: two saved runs, side by side."""

from collections.abc import Iterator
from math import isclose
from os import PathLike
from typing import TYPE_CHECKING, Any

from pricemaker.io.results.runs import Run, load_run

if TYPE_CHECKING:
    import pandas as pd

_NOT_COMPARED = ("statistics", "bound_note", "why", "how_sure", "stress")
_ALWAYS_SHOWN = ("build", "gain", "profit", "recommended.build", "recommended.gain")


def compare(first: Run | str | PathLike[str], second: Run | str | PathLike[str]) -> "pd.DataFrame":
    """The builds and gains of two runs that `--out` saved, and all else in which they differ.

    A row is named by its path in the record, such as "result.build.wind29". `first` and `second`
    are None where a run lacks it, and `change` is second less first, for numbers.
    """
    import pandas as pd

    one, two = (_facts(run if isinstance(run, Run) else load_run(run)) for run in (first, second))
    rows = {}
    for name in {**one, **two}:
        before: Any = one.get(name)
        after: Any = two.get(name)
        is_key = f"{name}.".startswith(tuple(f"result.{key}." for key in _ALWAYS_SHOWN))
        are_numbers = {type(before), type(after)} <= {int, float}
        is_same = isclose(before, after, abs_tol=1e-9) if are_numbers else before == after
        if is_key or not is_same:
            rows[name] = before, after, after - before if are_numbers else float("nan")
    table = pd.DataFrame(list(rows.values()), [*rows], ["first", "second", "change"], object)
    return table.astype({"change": float}).rename_axis("what")


def _facts(run: Run) -> dict[str, Any]:
    result = {name: value for name, value in run.result.items() if name not in _NOT_COMPARED}
    record = {
        "command": run.command,
        "version": run.version,
        "inputs": {each["path"]: each["sha256"] for each in run.inputs},
        "options": run.options,
        "seed": run.seed,
        "result": result,
    }
    return dict(_flattened(record, ""))


def _flattened(value: Any, path: str) -> Iterator[tuple[str, Any]]:
    if isinstance(value, dict):
        for name, inner in value.items():
            yield from _flattened(inner, f"{path}.{name}" if path else name)
    elif isinstance(value, list) and all(isinstance(row, dict) for row in value):
        for number, row in enumerate(value, 1):
            figures = {name: inner for name, inner in row.items() if name != "bus"}
            yield from _flattened(figures, f"{path}.{row.get('bus', number)}")
    else:
        yield path, "; ".join(map(str, value)) if isinstance(value, list) else value
