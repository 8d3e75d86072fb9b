"""PyPSA networks: two readers give `Tables`, which `_network` turns into the model."""
