"""Plotly charts, and their theme.

Each module draws one kind of chart. `report.figures` picks those that suit a result.
"""
