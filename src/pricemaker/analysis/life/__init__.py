"""A build's cash flow over a project's life. Start with `cash_flow.py`."""
