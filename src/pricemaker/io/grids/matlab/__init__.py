"""Reads the small part of MATLAB that case files use. Nothing is executed."""
