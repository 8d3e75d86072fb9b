"""The source folder of RTS-GMLC.

`system` reads its grid, `operation` what links its hours, and `hours` its series.
"""
