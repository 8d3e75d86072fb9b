"""Runs any engine on a Dask cluster."""
