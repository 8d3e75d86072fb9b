"""Records answers.json and saved_run/ from the release. Never record them from later code.

git worktree add ../release 2d2a886
PYTHONPATH=../release/src python tests/release/record.py
"""

import json
import shutil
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


def main():
    from user_program import HERE, PARTS, command, write_studies

    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        write_studies(Path(folder))
        command("solve one-hour.toml --out run")
        shutil.copytree("run", HERE / "saved_run", dirs_exist_ok=True)
        answers = {part.__name__: plain(part()) for part in PARTS}
    lines = (
        f"{json.dumps(part)}: {{\n"
        + ",\n".join(f"  {json.dumps(name)}: {json.dumps(each)}" for name, each in found.items())
        + "\n}"
        for part, found in answers.items()
    )
    (HERE / "answers.json").write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8")


if __name__ == "__main__":
    main()
