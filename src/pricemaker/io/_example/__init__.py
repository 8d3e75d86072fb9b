"""The built-in example: the IEEE 118-bus grid and a synthetic year."""
