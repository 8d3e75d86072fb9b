"""The search over several sites, by exact maximisation along lines.

`starts` runs a `climb` from each of several builds, along the lines that `directions` offers.
"""
