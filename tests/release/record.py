"""Records anew the answers that a changed default explains.

    python tests/release/record.py PART/NAME ...

The other answers, and saved_run/, are those of the first release, 2d2a886.
"""

import json
import sys
import tempfile
from collections.abc import Mapping
from contextlib import chdir
from pathlib import Path

import numpy as np
import pandas as pd

# Fields that must stay, but whose values are about the work done or are prose.
_FREE = ("statistics", "fallback_hours", "bound_note", "seconds")
_MOST_ROWS = 8


def plain(value):
    """As JSON data. A long column is cut to its length, some of its rows and its sum."""
    if isinstance(value, pd.DataFrame):
        labels = {f"index {value.index.name}": value.index.to_series()}
        return plain({**labels, **{name: value[name] for name in value}})
    if isinstance(value, pd.Series):
        if len(value) <= _MOST_ROWS:
            return plain(value.tolist())
        rows = np.linspace(0, len(value) - 1, _MOST_ROWS // 2).astype(int)
        total = value.sum() if value.dtype.kind == "f" else None
        return plain({"length": len(value), "rows": value.iloc[rows].tolist(), "sum": total})
    if isinstance(value, Mapping):
        return {str(k): None if str(k).endswith(_FREE) else plain(v) for k, v in value.items()}
    if isinstance(value, np.ndarray | np.generic):
        return plain(value.tolist())
    if isinstance(value, list | tuple):
        return [plain(each) for each in value]
    if isinstance(value, float):
        return float(f"{value:.12g}") if np.isfinite(value) else str(value)
    return value


def main(places):
    from user_program import HERE, PARTS, write_studies

    answers = json.loads((HERE / "answers.json").read_text(encoding="utf-8"))
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        write_studies(Path(folder))
        found = {part.__name__: plain(part()) for part in PARTS}
    for part, name in (place.split("/", 1) for place in places):
        answers[part][name] = found[part][name]
    lines = (
        f"{json.dumps(part)}: {{\n"
        + ",\n".join(f"  {json.dumps(name)}: {json.dumps(each)}" for name, each in own.items())
        + "\n}"
        for part, own in answers.items()
    )
    (HERE / "answers.json").write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8")


if __name__ == "__main__":
    main(sys.argv[1:])
