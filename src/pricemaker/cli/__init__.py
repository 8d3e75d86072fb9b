"""The `pricemaker` command."""
