import csv
from io import StringIO

import numpy as np
import pytest

from pricemaker import InputError
from pricemaker.io.results.csv_writer import write_hours, write_row
from pricemaker.io.results.outputs import Outputs


def contents(folder):
    return {path.name: path.read_text() for path in folder.iterdir()}


def test_files_appear_only_at_the_end(tmp_path):
    (tmp_path / "a").write_text("old")
    with Outputs() as outputs:
        for name in "ab":
            print("new", file=outputs.open(tmp_path / name), end="", flush=True)
        assert (tmp_path / "a").read_text() == "old"
        assert not (tmp_path / "b").exists()
    assert contents(tmp_path) == {"a": "new", "b": "new"}


def test_a_full_disk_replaces_no_file(tmp_path, monkeypatch):
    synced = []

    def sync(descriptor):
        if synced:
            raise OSError(28, "No space left on device")
        synced.append(descriptor)

    def write():
        with Outputs() as outputs:
            for name in "ab":
                outputs.open(tmp_path / name).write("new")

    monkeypatch.setattr("os.fsync", sync)
    (tmp_path / "a").write_text("old")
    with pytest.raises(OSError, match="No space"):
        write()
    assert contents(tmp_path) == {"a": "old"}


def test_an_input_is_never_an_output(tmp_path):
    (tmp_path / "load.csv").write_text("data")
    with pytest.raises(InputError, match="an input"), Outputs([tmp_path / "load.csv"]) as outputs:
        outputs.open(tmp_path / "." / "load.csv")
    assert contents(tmp_path) == {"load.csv": "data"}


def test_formulas_stay_text_and_numbers_stay_numbers():
    file = StringIO()
    write_row(file, ["=1+1", "@a", " +b", "-c", "-5", 'x,"y"', 0.1 + 0.2])
    write_hours(file, ["=A1"], np.array([[-0.0, -1.5]]))
    assert list(csv.reader(StringIO(file.getvalue()))) == [
        ["'=1+1", "'@a", "' +b", "'-c", "-5", 'x,"y"', "0.30000000000000004"],
        ["'=A1", "0", "-1.5"],
    ]
