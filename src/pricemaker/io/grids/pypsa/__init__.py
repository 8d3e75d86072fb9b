"""PyPSA networks: two readers give `Tables`, which `network` turns into the model."""
