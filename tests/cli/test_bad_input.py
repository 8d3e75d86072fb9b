"""Bad input gives status 2 and one message with the file, the place and the remedy."""

import pytest
from tiny_files import write_study

TOML = "study.toml"

# Each: an edit of the tiny study, then pieces that the message must hold.
FAULTS = {
    "missing series": ((TOML, "load.csv", "lod.csv"), "[hours] load", "lod.csv", "'load.csv'?"),
    "missing network": ((TOML, "case.m", "x/y.m"), "study.toml, network", "Correct the path"),
    "unknown bus": ((TOML, "bus = 3", "bus = 9"), "number 1", "no bus '9'", "Choose from 1, 2"),
    "unknown bus in series": (("load.csv", "time,3", "time,9"), "load.csv, column '9'", "Choose"),
    "unknown unit": ((TOML, '"gen3"', '"gen33"'), "[investor] owns", "'gen33'", "mean 'gen3'?"),
    "unknown unit in offers": (("offers.csv", "gen3", "gen9"), "offers.csv, column 'gen9'"),
    "unit or profile": (("availability.csv", "gen1", "gen999"), "availability.csv", "'gen999'"),
    "owned unit off": ((TOML, '"gen3"', '"gen2"'), TOML, "'gen2' is out of service", "Put it in"),
    "owned twice": ((TOML, '"gen3"', '"gen3", "gen3"'), TOML, "'gen3' is listed twice"),
    "unknown profile": ((TOML, '"breeze"', '"breez"'), TOML, "number 1", "mean 'breeze'?"),
    "profile forgotten": (
        (TOML, '"wind"\nbus = 3\nprofile = "breeze"', '"breeze"\nbus = 3'),
        TOML,
        'Add profile = "breeze"',
    ),
    "unknown key": ((TOML, "annual_cost", "anual_cost"), TOML, "number 1", "mean 'annual_cost'?"),
    "unknown section": ((TOML, "[hours]", "[hour]"), TOML, "'hour'", "mean 'hours'?"),
    "misplaced key": ((TOML, "max_mw", "max_total_mw"), TOML, "Move it to [investor]"),
    "missing key": ((TOML, "bus = 3\n", ""), TOML, "number 1", "'bus' is missing. Add"),
    "single brackets": ((TOML, "[[candidates]]", "[candidates]"), TOML, "with [[candidates]]"),
    "number as text": ((TOML, "= 100", '= "100"'), TOML, "'max_mw' is \"100\"", "without quotes"),
    "boolean as number": ((TOML, "= 100", "= true"), TOML, "'max_mw' is true", "Give a number"),
    "not a number": ((TOML, "= 100", "= nan"), TOML, "'max_mw'", "finite"),
    "text as list": (
        (TOML, '"case.m"', '{ file = "case.m", leave_out = "ramps" }'),
        TOML,
        "'leave_out'",
        "a list",
    ),
    "bounds crossed": ((TOML, "max_mw", "min_mw = 101\nmax_mw"), TOML, "wind", "Raise it"),
    "syntax": ((TOML, "bus = 3", "bus: 3"), "study.toml, line 13", "key = value"),
    "blank cell": (("load.csv", "30,40", ",40"), "load.csv, line 3, column '3'", "Fill in"),
    "percent": (("availability.csv", "0.75", "75"), "line 3, column 'gen1'", "a fraction"),
    "other hours": (("offers.csv", "\n2,", "\n3,"), "offers.csv, line 3", "load.csv", "same hours"),
    "fewer hours": (("offers.csv", "2,35\n", ""), "offers.csv", "no row for", "hour 2"),
    "no labels": (("offers.csv", "time,", "gen1,"), "offers.csv", "'gen1'", "Put a column"),
    "concave cost": (("case.m", "3 0 30", "3 -1 30"), "case.m", "row 3", "gen3 is concave", "Make"),
    "hour that cannot be cleared": (
        ("case.m", "3 1 90 0 0", "3 1 90 0 500"),
        "study.toml",
        "our 1",
        "cannot be cleared",
    ),
}


def assert_refused(run, *pieces):
    assert (run.status, run.out) == (2, "")
    messages = [line for line in run.err.splitlines() if not line.startswith("Compiling")]
    assert len(messages) == 1
    for piece in ("Error: ", *pieces):
        assert piece in messages[0]


@pytest.mark.parametrize("verb", ["clear", "evaluate", "solve"])
@pytest.mark.parametrize("fault", FAULTS)
def test_a_faulty_study(command, tmp_path, verb, fault):
    edit, *pieces = FAULTS[fault]
    assert_refused(command(verb, write_study(tmp_path, edit), "--json"), *pieces)


@pytest.mark.parametrize(
    ("arguments", "piece"),
    [
        ("solve studdy.toml", "studdy.toml: There is no such file. Did you mean 'study.toml'?"),
        ("solve .", "is a folder"),
        ("solve load.csv", "Give a study"),
        ("solve case.m", "candidate"),
        ("solve study.toml --method best", "best"),
        ("solve study.toml --curve load.csv", "an input of the study"),
        ("clear study.toml --out load.csv", "Choose another place"),
        ("evaluate study.toml --build wind", "Write NAME=MW"),
        ("evaluate study.toml --build wind=lots", "Write NAME=MW"),
        ("evaluate study.toml --build wind=-1", "zero MW or more"),
        ("evaluate study.toml --build wind=1 --build wind=2", "given twice"),
        ("clear study.toml --build wnd=1", "Did you mean 'wind'?"),
    ],
)
def test_a_faulty_argument(command, tmp_path, monkeypatch, arguments, piece):
    write_study(tmp_path)
    monkeypatch.chdir(tmp_path)
    assert_refused(command(*arguments.split()), piece)


@pytest.mark.parametrize("arguments", ["solve", "slove s", "solve s --jsn", "solve s --threads 0"])
def test_a_usage_error(command, arguments):
    run = command(*arguments.split())
    assert (run.status, run.out, run.err.count("Error: ")) == (2, "", 1)
