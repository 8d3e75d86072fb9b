"""A three-bus case and a study on it, for tests to bend one thing at a time."""

import json

BUS = """\
1 3 0 0 0 0 1 1 0 230 1 1.1 0.9;
2 1 60 0 0 0 1 1 0 230 1 1.1 0.9;
3 1 90 0 0 0 2 1 0 138 1 1.1 0.9;"""
GEN = """\
1 0 0 0 0 1 100 1 200 0;
2 0 0 0 0 1 100 0 50 0;
3 0 0 0 0 1 100 1 100 0;"""
BRANCH = """\
1 2 0 0.1 0 0 0 0 0 0 1 -360 360;
2 3 0 0.2 0 50 0 0 0 0 1 -360 360;"""
GENCOST = """\
2 0 0 3 0 10 0;
2 0 0 3 0 20 0;
2 0 0 3 0 30 0;"""

STUDY = """\
network = "case.m"

[hours]
load = "load.csv"
availability = "availability.csv"
offers = "offers.csv"

[investor]
owns = ["gen3"]

[[candidates]]
name = "wind"
bus = 3
profile = "breeze"
offer = 0
annual_cost = 50000
max_mw = 100
"""


def case(extra="", bus=BUS, gen=GEN, branch=BRANCH, gencost=GENCOST):
    """A radial grid 1-2-3 whose second unit is off. `extra` starts on line 23."""
    tables = {"bus": bus, "gen": gen, "branch": branch, "gencost": gencost}
    body = "".join(f"mpc.{name} = [\n{rows}\n];\n" for name, rows in tables.items())
    return f"function mpc = tiny\nmpc.version = '2';\nmpc.baseMVA = 100;\n{body}{extra}\n"


FILES = {
    "study.toml": STUDY,
    "case.m": case(),
    "load.csv": "time,3,2\n1,90,60\n2,30,40\n",
    "availability.csv": "time,breeze,gen1\n1,0.5,1\n2,1,0.75\n",
    "offers.csv": "time,gen3\n1,30\n2,35\n",
}


def write_study(folder, *edits):
    """Each edit is (file, old text, new text). Returns the path of the study file."""
    files = dict(FILES)
    for name, old, new in edits:
        assert old in files[name]
        files[name] = files[name].replace(old, new)
    for name, text in files.items():
        (folder / name).write_text(text, encoding="utf-8")
    return folder / "study.toml"


def write_extended(folder, keys, hours="", **tables):
    """The tiny case under a study of these keys. Each of `tables` is written as NAME.csv."""
    write_study(folder)
    for name, text in tables.items():
        (folder / f"{name}.csv").write_text(text, encoding="utf-8")
    text = f'network = "case.m"\n[hours]\n{hours}\n{keys}\n'
    (folder / "study.toml").write_text(text, encoding="utf-8")
    return folder / "study.toml"


def _inline(value):
    if isinstance(value, dict):
        return "{" + ", ".join(f"{json.dumps(k)} = {_inline(v)}" for k, v in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(_inline, value)) + "]"
    return repr(value) if isinstance(value, float) else json.dumps(value)


def as_toml(document):
    return "".join(f"{json.dumps(key)} = {_inline(value)}\n" for key, value in document.items())
