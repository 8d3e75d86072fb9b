"""File formats, each read as rows of cells."""
