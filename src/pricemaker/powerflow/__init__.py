"""The DC power flow: PTDF, LODF, and the limits of the grid.

`limits.Limits` is the way in: it gives each limit's row of the PTDF, before or after an outage.
`ptdf` solves the network's equations with their `factors`, and `lodf` adds the outages.
"""
