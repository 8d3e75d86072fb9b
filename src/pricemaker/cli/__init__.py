"""The `pricemaker` command.

`main` runs one of the `commands`, and each has a module of its name. They share `options`, print
an `answer`, and write files through `deliveries`. Heavy imports wait inside the functions.
"""
