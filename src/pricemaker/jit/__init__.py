"""All that touches Numba's internals: compiling, the cache, and vector instructions."""
