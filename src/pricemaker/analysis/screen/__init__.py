"""One candidate at every bus, ranked."""
