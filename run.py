"""Sets Pricemaker up in .venv, then runs one task. Needs only Python 3.11 or later.

python run.py example    write the example study to example/ and solve it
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


def set_up(*, tools: bool) -> Path:
    """Install the checkout at the pinned versions, unless that is done. Returns its Python."""
    import tomllib

    project = (ROOT / "pyproject.toml").read_bytes()
    digest = hashlib.sha256(project + (ROOT / PINS).read_bytes() + bytes(ROOT)).hexdigest()
    python = python_with_pip(ROOT / ".venv")
    stamp = ROOT / ".venv" / ("installed-with-tools" if tools else "installed")
    if not stamp.exists() or stamp.read_text() != digest:
        print("Installing into .venv. This takes a minute or two, once.", flush=True)
        extra = tomllib.loads(project.decode())["dependency-groups"]["dev"] if tools else []
        pip(python, "install", "--constraint", PINS, "--editable", ".[all]", *extra)
        stamp.write_text(digest)
    return python


def example(*arguments: str) -> None:
    python, study = set_up(tools=False), Path("example", "study.toml")
    if not (ROOT / study).exists():
        run(python, "-m", "pricemaker", "example", study.parent)
    run(python, "-m", "pricemaker", "solve", study, *arguments)


def test(*arguments: str) -> None:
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
        run(command, "solve", Path("demo", "study.toml"), *arguments, folder=folder)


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
