"""The source folder of RTS-GMLC: `_system` reads its tables, and `_hours` its series."""
