"""MATPOWER cases: `m_file` reads the text, and `case` turns the tables into a network."""
