"""The paper's Section III: the investor's problem and the market's as one mixed-integer program.

Start at `method`. `screening` drops the limits that cannot bind, `narrowing` proves a big-M,
`formulation` writes the KKT conditions, and `claims` says what the answer proves.
"""
