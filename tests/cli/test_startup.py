"""What a command loads, in a process of its own."""

import subprocess
import sys

from tiny_files import write_study

# The modules that have run when the command ends, and whether the collector is on again.
PROGRAM = """
import gc, sys
from pricemaker.cli.main import main
try:
    main()
finally:
    ran = [name for name, module in sys.modules.items() if "__builtins__" in vars(module)]
    print("\\n", gc.isenabled(), *ran)
"""
LIBRARIES = "pandas plotly pyarrow openpyxl highspy clarabel pyscipopt dask distributed netCDF4"
LIBRARIES += " pypower scipy.optimize scipy.stats numpy.f2py rich.progress"
LIBRARIES += " scipy.linalg scipy.sparse.linalg scipy.sparse.csgraph yaml pydoc"
OURS = "report paper analysis parametric.regions parametric.sparse market.distributed market.linked"
OURS += " io.grids.pypsa.network io.grids.psse.network io.grids.pandapower.network io.results.runs"
OURS += " market.general market.formulation.period io.series.layout.decimals"
UNNEEDED = {*LIBRARIES.split(), *(f"pricemaker.{name}" for name in OURS.split())}


def loaded_by(*arguments):
    command = [sys.executable, "-c", PROGRAM, *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    collects, *modules = done.stdout.splitlines()[-1].split()
    return collects == "True", set(modules)


def test_solve_loads_only_what_it_needs(command, tmp_path):
    study = write_study(tmp_path)
    assert command("solve", study).status == 0  # compiling loads more
    collects, modules = loaded_by("solve", study)
    assert collects
    assert {"numba", "pricemaker.invest.one_site"} <= modules
    assert not modules & UNNEEDED


def test_help_loads_nothing_numerical():
    assert not loaded_by("solve", "--help")[1] & {"numpy", "scipy", "numba", *UNNEEDED}


DATACLASSES = """
import dataclasses, inspect, sys
from pricemaker.cli import startup
if "started" in sys.argv:
    startup.begin()

@dataclasses.dataclass(frozen=True, order=True, slots=True)
class Line:
    name: str
    mw: float = 5.0

line = Line("a")
print(line, Line.__doc__, inspect.signature(Line), Line.__eq__.__qualname__)
print(line == Line("a"), line == Line("b"), line == 1, line < Line("b"), len({line, Line("a")}))
for change in (lambda: setattr(line, "mw", 1), lambda: delattr(line, "mw")):
    try:
        change()
    except dataclasses.FrozenInstanceError as error:
        print(error)
"""


def test_dataclasses_behave_the_same_in_the_command():
    usual, started = (
        subprocess.check_output([sys.executable, "-c", DATACLASSES, word], text=True)
        for word in ("usual", "started")
    )
    assert "cannot delete field 'mw'" in usual
    assert started == usual


def test_deferred_modules_run_when_they_are_used():
    program = (
        "from pricemaker.cli import startup; startup.begin(); startup.finish();"
        "import numpy, pydoc; from numpy.testing import assert_equal;"
        "assert_equal(numpy.ctypeslib.as_ctypes(numpy.ones(3))[:], [1, 1, 1]);"
        "print(pydoc.locate('math.pi'), hasattr(pydoc, 'nothing'))"
    )
    output = subprocess.check_output([sys.executable, "-c", program], text=True)
    assert output == "3.141592653589793 False\n"
