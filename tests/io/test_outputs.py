import csv
import os
from io import StringIO
from pathlib import Path

import numpy as np
import pytest

from pricemaker import InputError, PricemakerError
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


def write_new(folder):
    with Outputs() as outputs:
        for name in "abcd":
            outputs.open(folder / name).write("new")


@pytest.mark.parametrize("has_links", [True, False])
@pytest.mark.parametrize("locked", "abcd")
@pytest.mark.parametrize("fault", [PermissionError(13, "Access is denied"), KeyboardInterrupt()])
def test_one_file_that_cannot_be_replaced_leaves_all_as_they_were(
    tmp_path, monkeypatch, locked, fault, has_links
):
    replace = os.replace

    def unless_locked(source, target):
        if tmp_path / locked in (Path(source), Path(target)):
            raise fault
        replace(source, target)

    def no_link(*_):
        raise OSError(1, "Operation not permitted")

    old = {name: f"old {name}" for name in "acd"}
    for name, text in old.items():
        (tmp_path / name).write_text(text)
    monkeypatch.setattr(os, "replace", unless_locked)
    if not has_links:
        monkeypatch.setattr(os, "link", no_link)
    with pytest.raises((InputError, KeyboardInterrupt)) as raised:
        write_new(tmp_path)
    assert contents(tmp_path) == old
    assert raised.value is fault or f"{tmp_path / locked}: Cannot replace it" in str(raised.value)


def test_a_file_open_in_excel_is_found_before_the_work(tmp_path, monkeypatch):
    def locked(path, mode):
        raise PermissionError(13, "Permission denied")

    (tmp_path / "a").write_text("old")
    monkeypatch.setattr(Path, "open", locked)
    with pytest.raises(InputError, match=r"a: Cannot replace it.*Excel"):
        Outputs().open(tmp_path / "a")


def test_an_earlier_file_that_cannot_be_put_back_is_kept_and_named(tmp_path, monkeypatch):
    replace, calls = os.replace, []

    def only_once(source, target):
        if calls:
            raise OSError(5, "Input/output error")
        calls.append(replace(source, target))

    (tmp_path / "a").write_text("old")
    monkeypatch.setattr(os, "replace", only_once)
    with pytest.raises(PricemakerError, match="a is new, and the earlier one is") as raised:
        write_new(tmp_path)
    (backup,) = tmp_path.glob(".a.*")
    assert (backup.read_text(), str(backup) in str(raised.value)) == ("old", True)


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
