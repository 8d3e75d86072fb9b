import re
from pathlib import Path

import pricemaker

LAYERS = ["cli", "report", "io", "paper", "analysis", "invest", "market", "powerflow"]
LAYERS += ["parametric", "solvers", "jit", "model"]


def test_imports_point_down_the_layers():
    root = Path(pricemaker.__file__).parent
    for depth, layer in enumerate(LAYERS):
        for file in (root / layer).rglob("*.py"):
            imported = re.findall(r"(?:from|import) pricemaker\.(\w+)", file.read_text())
            assert not set(imported) & set(LAYERS[:depth]), file


def test_every_public_name_exists():
    for name in pricemaker.__all__:
        assert getattr(pricemaker, name).__doc__, name
