"""The cache of compiled code, on an entry point that is far quicker to compile than the engine."""

import os
import subprocess
import sys

import pytest

KERNELS = """\
from pricemaker.jit.compile import entry_point, inlined

@inlined
def constant():
    return 0x1122334455667788

@entry_point
def shifted(number):
    return number + constant()
"""
CONSTANT = 0x1122334455667788

# Prints the answer, and whether it had to compile. With `meet`, it waits in the midst of compiling
# until the other two have got as far.
PROGRAM = """\
import pathlib, sys, time
from pricemaker.model.progress import listening
from kernels import shifted

notices = []
def listener(task, *_):
    notices.append(task)
    if "meet" in sys.argv:
        pathlib.Path(f"arrived-{sys.argv[1]}").touch()
        deadline = time.monotonic() + 100
        while len(list(pathlib.Path().glob("arrived-*"))) < 3:
            assert time.monotonic() < deadline
            time.sleep(0.001)

with listening(listener):
    print(shifted(eval(sys.argv[1])), len(notices), sum(shifted.stats.cache_misses.values()))
"""


class Package:
    def __init__(self, root):
        self.folder, self.home = root / "package", root / "home"
        self.folder.mkdir()
        (self.folder / "kernels.py").write_text(KERNELS)

    def start(self, *arguments):
        environment = {k: v for k, v in os.environ.items() if not k.startswith(("NUMBA_", "XDG_"))}
        return subprocess.Popen(
            [sys.executable, "-B", "-c", PROGRAM, *arguments],
            cwd=self.folder,
            env={**environment, "HOME": str(self.home)},
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
        )

    def compiles(self, number=1, process=None, constant=CONSTANT):
        """Whether a new process compiles. It must be right, and must say when it compiles."""
        output = (process or self.start(repr(number))).communicate()[0]
        assert output in (f"{number + constant} 0 0\n", f"{number + constant} 1 1\n")
        return output.endswith("1\n")

    def make_read_only(self):
        (self.folder / "__pycache__").touch()  # a file in the folder's place stops even root

    def cached(self):
        files = list((self.folder / "__pycache__").iterdir())
        assert files
        return files


@pytest.fixture
def package(tmp_path):
    return Package(tmp_path)


@pytest.mark.skipif(os.name != "posix", reason="the user's cache is not found through HOME")
def test_a_read_only_package_compiles_once(package):
    package.make_read_only()
    assert [package.compiles(), package.compiles()] == [True, False]
    assert any(path.is_file() for path in package.home.rglob("*"))


def test_with_nowhere_to_write_it_still_runs(package):
    package.make_read_only()
    package.home.touch()
    assert package.compiles()


def test_a_damaged_cache_is_a_miss_and_is_mended(package):
    assert package.compiles()
    for path in package.cached():
        path.write_bytes(path.read_bytes()[:40])
    assert package.compiles()

    # Damage inside the machine code leaves a file that still loads.
    sound, damaged = (number.to_bytes(8, sys.byteorder) for number in (CONSTANT, CONSTANT + 1))
    (code,) = (path for path in package.cached() if sound in path.read_bytes())
    code.write_bytes(code.read_bytes().replace(sound, damaged))
    assert [package.compiles(), package.compiles()] == [True, False]


def test_an_edit_beside_the_entry_point_is_noticed(package):
    assert package.compiles()
    (package.folder / "kernels.py").write_text(KERNELS.replace("0x1122334455667788", "7"))
    assert package.compiles(constant=7)


def test_processes_may_compile_at_once(package):
    numbers = 1, 2, 0.5  # two of one type, and one of another
    processes = [package.start(repr(number), "meet") for number in numbers]
    assert all(map(package.compiles, numbers, processes))
    assert not any(map(package.compiles, numbers[1:]))
