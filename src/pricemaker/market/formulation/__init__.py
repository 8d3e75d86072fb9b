"""The one statement of the market. Start at `opf`; each component has a file."""
