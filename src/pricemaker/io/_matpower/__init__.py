"""MATPOWER cases: `_m_file` reads the text, and `_case` turns the tables into a network."""
