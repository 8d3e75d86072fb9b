"""Plotly charts, and their theme."""
