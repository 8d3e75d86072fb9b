"""Saved runs. `run_format_1` was written by Pricemaker 0.1.0: never write it again."""

import csv
import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pricemaker
from pricemaker.io.results.outputs import Outputs
from pricemaker.io.results.runs import save_run

FORMAT_1 = Path(__file__).parent / "run_format_1"
NAMES = ["=1+1", "'=1+1", "'", "@a", " -x", "-5", "007", "NA", "", 'a,"b"\r\nc', "Åland 風"]


def saved(folder, table):
    with Outputs() as outputs:
        about = {"command": "solve", "inputs": [], "options": {}, "seed": 0, "result": {}}
        save_run(outputs, folder, {"table": table}, **about)
    return pricemaker.load_run(folder).tables["table"]


def test_format_1_opens_whole():
    run = pricemaker.load_run(FORMAT_1)
    assert (run.format, run.version, run.command, run.seed) == (1, "0.1.0", "evaluate", 7)
    assert run.options == {"build": {"=wind": 20}}
    assert run.inputs[0]["path"] == "study.toml"
    assert run.result["gain"] == pytest.approx(8760 * (10 * 30 + 20 * 10) / 2 - 20 * 50000)
    assert run.result["why"]["price_taker"]["build"] == {"=wind": 100}
    assert set(run.tables) == {path.stem for path in FORMAT_1.glob("*.csv")}
    assert run.tables["build"].loc["=wind"].tolist() == ["3", 20, 1e6]
    assert run.tables["buses"]["price_before"].to_dict() == pytest.approx(
        {"1": 10, "2": 10, "3": 20}
    )
    assert np.isnan(run.tables["new_plants"].loc["=wind", "npv"])
    assert run.tables["price_duration"].shape == (802, 4)
    assert "=wind" in run._repr_html_()


def test_tables_come_back_exactly_and_hold_no_formula(tmp_path):
    count = len(NAMES)
    columns = {
        "=size": [0.1 + 0.2, np.nan, np.inf, -1e-300, *range(count - 4)],
        "'count": range(count),
        "flag": np.arange(count) % 2 == 0,
        "name": NAMES,
    }
    table = pd.DataFrame(columns, pd.Index(NAMES, name="+plant"))
    levels = table.set_index("'count", append=True)
    for each in (table[["name"]].reset_index(drop=True), table.head(0), levels, table):
        pd.testing.assert_frame_equal(saved(tmp_path, each), each, check_exact=True)
    with (tmp_path / "table.csv").open(encoding="utf-8", newline="") as file:
        cells = {cell.lstrip() for row in csv.reader(file) for cell in row}
    assert {cell for cell in cells if cell.startswith(tuple("=+-@"))} == {"-5", "-1e-300"}


@settings(max_examples=40)
@given(st.lists(st.text("'\"=-,; \t\r\n1e"), min_size=1, max_size=5))
def test_any_name_comes_back(tmp_path, names):
    assert saved(tmp_path, pd.DataFrame({"name": names}))["name"].tolist() == names


def test_changed_line_endings_do_no_harm(tmp_path):
    for path in FORMAT_1.iterdir():
        (tmp_path / path.name).write_text(path.read_text("utf-8"), "utf-8-sig", newline="\r\n")
    assert pricemaker.load_run(tmp_path / "run.json").tables["build"]["mw"].tolist() == [20]


@pytest.mark.parametrize(
    ("name", "change", "cause"),
    [
        ("run.json", {"format": 2, "tables": 0}, "format 2, from a later Pricemaker.*Upgrade"),
        ("run.json", {"format": "1"}, "no format number"),
        ("run.json", {"seed": None}, "'seed' is missing"),
        ("run.json", {"tables": {"build": {"file": "build.csv"}}}, "does not fit"),
        ("run.json", '{"format": 1', "not valid JSON"),
        ("run.json", None, "Give a folder that --out wrote"),
        ("build.csv", None, "build.csv: Cannot read"),
        ("build.csv", "candidate,bus,mw,investment_cost\nx,3,2,1\n", "build.csv: It has changed"),
    ],
)
def test_a_newer_or_damaged_run_is_refused(tmp_path, name, change, cause):
    path = shutil.copytree(FORMAT_1, tmp_path / "run") / name
    if isinstance(change, dict):
        change = json.dumps(json.loads(path.read_text()) | change)
    path.unlink() if change is None else path.write_text(change)
    with pytest.raises(pricemaker.InputError, match=cause):
        pricemaker.load_run(path.parent)
