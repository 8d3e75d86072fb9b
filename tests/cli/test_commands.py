"""The commands on the tiny study, whose answers can be worked out by hand.

Hour 1: the line to bus 3 is full at 50 MW, so gen3 makes 40 MW and prices are 10, 10, 30.
Hour 2: gen1 serves all 70 MW at 10 $/MWh. Wind at bus 3 is available at 0.5, then 1.
"""

import csv
import signal
import subprocess
import sys

import pytest
from tiny_files import write_study

import pricemaker
from pricemaker.cli.progress import showing_progress
from pricemaker.io.results.clearing_files import ClearingFiles
from pricemaker.model.progress import report_progress


def rows(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.reader(file))


def snapshot(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_version(command):
    assert command("--version")[:2] == (0, f"pricemaker {pricemaker.__version__}\n")


def test_help_loads_no_numerical_package():
    arguments = [sys.executable, "-X", "importtime", "-m", "pricemaker", "solve", "--help"]
    run = subprocess.run(arguments, capture_output=True, text=True, check=True)
    assert "--curve" in run.stdout
    assert not any(name in run.stderr for name in ("numpy", "pandas", "numba", "scipy"))


def test_clear_writes_its_tables(command, tmp_path):
    out = tmp_path / "new" / "out"
    answer = command("clear", write_study(tmp_path), "--out", out, "--json").json()
    assert (answer["hours"], answer["hours_with_shedding"]) == (2, 0)
    assert answer["mean_cost"] == pytest.approx((110 * 10 + 40 * 30 + 70 * 10) / 2)
    expected = {
        "prices": ["time,1,2,3", "1,10,10,30", "2,10,10,10"],
        "dispatch": ["time,gen1,gen3,wind", "1,110,40,0", "2,70,0,0"],
        "flows": ["time,branch1,branch2", "1,110,50", "2,70,30"],
        "shed": ["time,bus,mw"],
        "surplus": ["time,bus,mw"],
    }
    for name, lines in expected.items():
        assert (out / f"{name}.csv").read_text().splitlines() == lines
    header, (hour, limit, flow, shadow_price) = rows(out / "binding.csv")
    assert (header, hour, limit) == (["time", "limit", "flow_mw", "shadow_price"], "1", "branch2")
    assert (float(flow), float(shadow_price)) == pytest.approx((50, 20))
    energy, congestion = (rows(out / f"{part}_prices.csv")[1] for part in ("energy", "congestion"))
    assert float(energy[3]) + float(congestion[3]) == pytest.approx(30)


def test_clear_lists_shed_load(command, tmp_path):
    study = write_study(tmp_path, ("load.csv", "1,90", "1,175"))
    assert command("clear", study, "--out", tmp_path, "--json").json()["hours_with_shedding"] == 1
    ((hour, bus, mw),) = rows(tmp_path / "shed.csv")[1:]
    assert (hour, bus, float(mw)) == ("1", "3", pytest.approx(25))


def test_clear_takes_a_bare_network(command, tmp_path):
    write_study(tmp_path)
    run = command("clear", tmp_path / "case.m")
    assert "Cleared 1 hour\n" in run.out
    assert "2,300" in run.out


def test_evaluate(command, tmp_path):
    answer = command("evaluate", write_study(tmp_path), "--build", "wind=20", "--json").json()
    assert answer["build"] == {"wind": 20}
    assert answer["new_margin"] == pytest.approx(8760 * (10 * 30 + 20 * 10) / 2)
    assert answer["profit"] == answer["gain"] == pytest.approx(answer["new_margin"] - 20 * 50000)


def test_solve_prints_a_size_that_earns_the_printed_profit(command, tmp_path):
    # Hour 2's price falls to 0 at 70 MW, when wind serves all the load.
    study = write_study(tmp_path)
    answer = command("solve", study, "--json", "--curve", tmp_path / "curve.csv").json()
    assert 69.999 <= answer["build"]["wind"] < 70
    assert {"method", "build", "profit", "gain", "upper_bound"} <= set(answer)
    assert len(rows(tmp_path / "curve.csv")) > 3
    size = command("solve", study).out.split()[1]
    again = command("evaluate", study, "--build", f"wind={size}", "--json").json()
    assert again["profit"] == pytest.approx(answer["profit"], rel=1e-9)


def test_notes_go_to_standard_error_and_into_the_json(command, tmp_path):
    study = write_study(tmp_path, ("offers.csv", "gen3", "gen2"))
    run = command("clear", study, "--json")
    (note,) = run.json()["notes"]
    assert note in run.err
    assert note in command("clear", study).out


def test_names_are_neither_markup_nor_formulas(command, tmp_path):
    name = "=[/bold]:smile:[red]"
    study = write_study(tmp_path, ("study.toml", '"wind"', f'"{name}"'))
    assert name in command("clear", study, "--build", f"{name}=5", "--out", tmp_path).out
    assert rows(tmp_path / "dispatch.csv")[0][-1] == "'" + name


@pytest.mark.parametrize("mishap", ["SIGINT", "SIGTERM", "disk", "solver"])
def test_a_broken_run_leaves_earlier_files_whole(command, tmp_path, monkeypatch, mishap):
    study, out = write_study(tmp_path), tmp_path / "out"
    assert command("clear", study, "--out", out).status == 0
    before, append = snapshot(out), ClearingFiles.append

    def append_then_break(files, block):
        append(files, block)
        if mishap.startswith("SIG"):
            signal.raise_signal(getattr(signal, mishap))
        raise OSError(28, "No space left") if mishap == "disk" else pricemaker.SolverError("Stuck")

    monkeypatch.setattr(ClearingFiles, "append", append_then_break)
    run = command("clear", study, "--out", out, "--build", "wind=20")
    assert (run.status, run.out, run.err.count("Error: ")) == (1, "", 1)
    assert snapshot(out) == before


def test_without_a_terminal_notices_show_once_and_bars_never(capsys, monkeypatch):
    monkeypatch.setattr("pricemaker.cli.progress._PATIENCE_SECONDS", 0)
    with showing_progress():
        for done in (1, 2):
            report_progress("Compiling [this]")
            report_progress("Clearing", done, 10)
    assert capsys.readouterr() == ("", "Compiling [this]\n")


def test_a_terminal_shows_a_bar(capsys, monkeypatch):
    monkeypatch.setattr("pricemaker.cli.progress._PATIENCE_SECONDS", 0)
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    monkeypatch.setenv("TERM", "xterm")
    with showing_progress():
        report_progress("Clearing [/b]", 4, 10)
    out, err = capsys.readouterr()
    assert (out, "Clearing [/b]" in err, "40%" in err) == ("", True, True)
