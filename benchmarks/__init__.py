"""Benchmarks. Run each from the project's root, as in `python -m benchmarks.speed`."""

import os

# Peers' matrix products get one thread, like everything that they are compared with.
for _name in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ[_name] = "1"
