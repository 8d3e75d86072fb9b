"""A pandapower network, from JSON or from memory, with the meaning that its `rundcopp` gives it."""
