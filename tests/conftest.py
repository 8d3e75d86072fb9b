import os
import signal
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings
from hypothesis.internal.conjecture import providers

# Hypothesis would also draw constants from whichever modules of ours are loaded, so that its
# examples changed with the order of the tests.
providers._get_local_constants = lambda: providers._local_constants

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")

# A shell starts a background job with SIGINT ignored, and the job's children inherit that.
# The tests of Ctrl-C need it to act as it does at a terminal.
signal.signal(signal.SIGINT, signal.default_int_handler)

SHARED = Path(__file__).resolve().parents[2] / "shared"


@pytest.fixture(scope="session")
def shared():
    """The folder of reference studies and public data, which is not part of the project."""
    if not SHARED.is_dir():
        reason = "the reference folder ../shared is absent"
        if os.environ.get("CI"):
            pytest.fail(reason)
        pytest.skip(reason)
    return SHARED


@pytest.fixture(autouse=True)
def _patience(monkeypatch):
    """So that no test of a time limit depends on the machine's speed."""
    monkeypatch.setattr("pricemaker.model.stopping._GRACE_SECONDS", 600)
