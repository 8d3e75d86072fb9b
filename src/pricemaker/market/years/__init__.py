"""Study years, each a market of its own. Start with `engine.py`."""
