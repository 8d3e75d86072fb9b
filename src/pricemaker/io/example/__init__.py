"""The built-in studies: the example, and those of the paper.

`files` writes the example, and `section_six` builds the studies of the paper's experiments.
"""
