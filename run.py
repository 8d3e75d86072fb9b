"""Sets Pricemaker up in .venv, then runs one task. Needs only Python 3.11 or later.

python run.py example    write the example study to example/, solve it and write its report
python run.py test       run the tests; further arguments go to pytest
python run.py lint       run ruff and mypy
python run.py wheel      install a wheel outside the checkout and run the example from it
"""

import hashlib
import os
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parent
PINS = "constraints.txt"
PANDAPOWER_PINS = "tests/pandapower-requirements.txt"


def run(*command: object, folder: Path = ROOT) -> None:
    status = subprocess.run([str(part) for part in command], cwd=folder, check=False).returncode
    if status:
        sys.exit(status)


def program(environment: Path, name: str) -> Path:
    return environment / (f"Scripts/{name}.exe" if os.name == "nt" else f"bin/{name}")


def python_with_pip(environment: Path) -> Path:
    python = program(environment, "python")
    if not python.exists():
        run(sys.executable, "-m", "venv", environment)
    if not program(environment, "pip3").exists():
        run(python, "-m", "ensurepip")
    return python


def pip(python: Path, *arguments: object) -> None:
    run(python, "-m", "pip", "--quiet", "--disable-pip-version-check", *arguments)


def install(environment: str, purpose: str, inputs: list[str], *arguments: str) -> Path:
    """Run pip install, unless these input files were installed before. Returns the Python."""
    contents = b"".join((ROOT / name).read_bytes() for name in inputs)
    digest = hashlib.sha256(contents + bytes(ROOT)).hexdigest()
    python, stamp = python_with_pip(ROOT / environment), ROOT / environment / f"installed-{purpose}"
    if not stamp.exists() or stamp.read_text() != digest:
        print(f"Installing into {environment}. This takes a minute or two, once.", flush=True)
        pip(python, "install", *arguments)
        stamp.write_text(digest)
    return python


def set_up(*, tools: bool) -> Path:
    """Install the checkout at the pinned versions. Returns its Python."""
    import tomllib

    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))
    extra = project["dependency-groups"]["dev"] if tools else []
    arguments = "--constraint", PINS, "--editable", ".[all]", *extra
    return install(".venv", "tools" if tools else "program", ["pyproject.toml", PINS], *arguments)


def set_up_pandapower() -> None:
    """The tests compare with pandapower, which needs an older pandas than ours."""
    arguments = "--no-compile", "--requirement", PANDAPOWER_PINS
    install(".venv-pandapower", "pandapower", [PANDAPOWER_PINS], *arguments)


def example(*arguments: str) -> None:
    python, study = set_up(tools=False), Path("example", "study.toml")
    report = study.with_name("report.html")
    if not (ROOT / study).exists():
        run(python, "-m", "pricemaker", "example", study.parent)
    run(python, "-m", "pricemaker", "solve", study, "--report", report, *arguments)


def test(*arguments: str) -> None:
    set_up_pandapower()
    run(set_up(tools=True), "-m", "pytest", "-n", "2", *arguments)


def lint(*arguments: str) -> None:
    python = set_up(tools=True)
    run(python, "-m", "ruff", "check", *arguments)
    run(python, "-m", "ruff", "format", "--check", *arguments)
    run(python, "-m", "mypy", "--strict", "src")


def wheel(*arguments: str) -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        python = python_with_pip(folder / "venv")
        pip(python, "wheel", "--no-deps", "--wheel-dir", folder, ".")
        pip(python, "install", "--no-compile", "--constraint", PINS, *folder.glob("*.whl"))
        command = program(folder / "venv", "pricemaker")
        run(command, "example", "demo", folder=folder)
        study = Path("demo", "study.toml")
        run(command, "solve", study, "--report", "report.html", *arguments, folder=folder)


def main() -> None:
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit("Pricemaker needs Python 3.11 or later.")
    tasks = {task.__name__: task for task in (example, test, lint, wheel)}
    if len(sys.argv) < 2 or sys.argv[1] not in tasks:
        print(__doc__, file=sys.stderr)
        sys.exit(2)
    tasks[sys.argv[1]](*sys.argv[2:])


if __name__ == "__main__":
    main()
