"""The built-in studies: the example, and those of the paper."""
