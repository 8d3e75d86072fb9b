"""PSS/E raw files of revisions 29 to 35, and the table of costs that they lack."""
