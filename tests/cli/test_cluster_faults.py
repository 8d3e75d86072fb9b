"""A cluster that cannot do the work gives one message that names the cause."""

import os
import socket
import subprocess
import sys
from importlib.util import find_spec

import pytest
from dask_nodes import DIE, Nodes, eventually
from tiny_files import write_study

import pricemaker
from pricemaker import InputError, PricemakerError

pytestmark = pytest.mark.skipif(
    not find_spec("distributed") and not os.environ.get("CI"), reason="Dask is not installed"
)


@pytest.fixture
def study(tmp_path):
    return pricemaker.load_study(write_study(tmp_path))


def failure(study, address, patience):
    """In a process of its own, so that what Dask logs and what it does at exit are seen."""
    run = subprocess.run(
        [sys.executable, "-m", "pricemaker", "solve", study.sources[0], "--scheduler", address],
        env={**os.environ, "DASK_DISTRIBUTED__COMM__TIMEOUTS__CONNECT": patience},
        capture_output=True,
        text=True,
        timeout=300,
    )
    assert (run.returncode, run.stdout, run.stderr.count("Error")) == (1, "", 1), run.stderr
    return run.stderr


def test_workers_that_cannot_work_and_then_a_lost_scheduler(study, tmp_path):
    import dask

    with Nodes(tmp_path) as nodes:
        with (
            dask.config.set({"distributed.comm.timeouts.connect": "0.1s"}),
            pytest.raises(PricemakerError, match=r"has had no worker for 0\.1 s"),
        ):
            pricemaker.clear(study, scheduler=nodes.client)

        nodes.fill(1, preload="import sys; sys.modules['pricemaker'] = None")
        with pytest.raises(PricemakerError, match=f"worker {nodes.workers[0]} has no Pricemaker"):
            pricemaker.clear(study, scheduler=nodes.address)
        nodes.processes[-1].kill()
        eventually(lambda: not nodes.workers)

        nodes.fill(1)
        nodes.plan(nodes.workers[0], f"os.kill({nodes.scheduler.pid}, signal.SIGKILL); {DIE}")
        nodes.client.close()
        with pytest.raises(InputError, match="client is closed"):
            pricemaker.clear(study, scheduler=nodes.client)
        assert f"scheduler at {nodes.address} is lost" in failure(study, nodes.address, "10s")


@pytest.mark.parametrize("listens", [False, True])
def test_a_port_with_no_scheduler(study, listens):
    with socket.socket() as port:
        port.bind(("127.0.0.1", 0))
        if listens:  # and says nothing, like a dashboard
            port.listen()
        address = f"tcp://127.0.0.1:{port.getsockname()[1]}"
        assert f"No Dask scheduler answers at {address}." in failure(study, address, "0.5s")


@pytest.mark.parametrize("scheduler", ["", "8786", ":8786", "tcp://", "127.0.0.1:99999", 8786])
def test_there_is_no_default_address(study, scheduler):
    with pytest.raises(InputError, match="address"):
        pricemaker.clear(study, scheduler=scheduler)


def test_without_dask_the_error_names_the_extra(study, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(InputError, match=r'pip install "\.\[dask\]"'):
        pricemaker.clear(study, scheduler="")
