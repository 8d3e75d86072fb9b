"""Networks that pandapower wrote, against its own DC optimum."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest
from grid_files import need, study_of

from pricemaker import InputError, clear, load_study

TESTS = Path(__file__).parents[1]
PYTHON = (
    TESTS.parent / ".venv-pandapower" / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    need(PYTHON.exists(), "pandapower's environment is absent; `python run.py test` makes it")
    folder = tmp_path_factory.mktemp("pandapower")
    subprocess.run([PYTHON, "-I", TESTS / "pandapower_networks.py", folder], check=True)
    return folder


def test_cost_and_prices_are_pandapowers(folder):
    answers = json.loads((folder / "answers.txt").read_text())
    assert len(answers) == 5
    for name, answer in answers.items():
        result = clear(load_study(folder / f"{name}.json"))
        assert result.mean_cost == pytest.approx(answer["cost"], rel=1e-6), name
        prices = result.prices.iloc[0, : len(answer["prices"])].tolist()
        assert prices == pytest.approx(answer["prices"], rel=1e-6), name
    assert len({round(price, 3) for price in answers["stepped"]["prices"]}) > 7


def test_elements_keep_their_names(folder):
    network = load_study(folder / "quadratic.json").network
    assert network.buses.names[:3] == ("B0", "B1", "B2")
    assert network.buses.names[-1] == "trafo3w2 star"
    assert network.buses.coordinates[3].tolist() == [3, 6]
    assert (network.buses.areas[0], network.buses.kilovolts[8]) == ("north", 20)
    assert {"ext_grid0", "Gas", "gen2", "Roofs", "load9"} < set(network.units.names)
    assert network.branches.names[:2] == ("Main", "line1")


def test_storage_is_refused_unless_left_out(folder):
    with pytest.raises(InputError, match=r"storage \(Battery\)"):
        load_study(folder / "storage.json")
    study = study_of(folder / "storage.json", leave_out=["storage"])
    assert "Left out: storage (Battery)." in study.notes


def test_no_module_that_the_file_names_is_imported(folder, monkeypatch):
    (folder / "planted.py").write_text("raise SystemExit('imported')")
    monkeypatch.syspath_prepend(folder)
    text = (folder / "case5.json").read_text().replace("pandas.core.frame", "planted")
    (folder / "planted.json").write_text(text.replace("pandapower.auxiliary", "planted"))
    assert len(load_study(folder / "planted.json").network.buses.names) == 5
    assert "planted" not in sys.modules
