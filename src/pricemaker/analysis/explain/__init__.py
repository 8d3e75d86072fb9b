"""Why a build gains what it does.

Start at `explanation`. It compares the `tally` of the year before and after the build.
"""
