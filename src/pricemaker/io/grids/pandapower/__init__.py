"""pandapower's JSON, with the meaning that its `rundcopp` gives it."""
