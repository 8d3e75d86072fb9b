"""The source folder of RTS-GMLC: `system` reads its tables, and `hours` its series."""
