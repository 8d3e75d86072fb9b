"""`python -m pricemaker` is the `pricemaker` command."""

from pricemaker.cli.main import main

if __name__ == "__main__":
    main()
