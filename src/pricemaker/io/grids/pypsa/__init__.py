"""PyPSA networks.

`csv_folder`, `netcdf` and `live` each give `Tables`. `network` turns those into a grid, with one
module for each kind of component.
"""
